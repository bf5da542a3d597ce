// SPDX-License-Identifier: GPL-2.0
// Fills the screen with an image, through Qt, until it is killed: qt_show FILE

#include <QtGui/QGuiApplication>
#include <QtGui/QImage>
#include <QtGui/QPainter>
#include <QtGui/QRasterWindow>

struct Window : QRasterWindow {
	QImage image;

	void paintEvent(QPaintEvent *) override
	{
		QPainter(this).drawImage(QRect(QPoint(), size()), image);
	}
};

int main(int argc, char **argv)
{
	QGuiApplication application(argc, argv);
	Window window;

	if (!window.image.load(application.arguments().value(1)))
		return 1;
	window.showFullScreen();
	return application.exec();
}
