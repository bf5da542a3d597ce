// SPDX-License-Identifier: GPL-2.0
/*
 * A user's program, written against this release. It uses what the release added, and prints what
 * it sees.
 */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <oxwire.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define DEVICE(cs) "/sys/bus/spi/devices/spi0." #cs

#define SHOW(call)                                                                     \
	do {                                                                           \
		long result = (call);                                                  \
		printf("%s: %ld\n", #call, result < 0 ? -(long)errno : result);        \
	} while (0)

/* Opens the first file that matches. */
static int find(const char *pattern, int flags)
{
	glob_t found;
	int fd = glob(pattern, 0, NULL, &found) ? -1 : open(found.gl_pathv[0], flags);

	if (fd < 0)
		err(1, "%s", pattern);
	globfree(&found);
	return fd;
}

static void get(const char *pattern)
{
	char text[128] = "";
	int fd = find(pattern, O_RDONLY);

	if (read(fd, text, sizeof(text) - 1) < 0)
		err(1, "%s", pattern);
	printf("%s: %s", pattern, text);
	close(fd);
}

static void put(const char *pattern, const char *value)
{
	int fd = find(pattern, O_WRONLY);

	if (write(fd, value, strlen(value)) < 0)
		err(1, "%s", pattern);
	close(fd);
	get(pattern);
}

static void queue_messages(void)
{
	char replies[2][8] = { "", "" };
	struct spi_ioc_transfer transfers[2] = {
		{ .tx_buf = (uintptr_t)"one", .rx_buf = (uintptr_t)replies[0], .len = 3 },
		{ .tx_buf = (uintptr_t)"three", .rx_buf = (uintptr_t)replies[1], .len = 5 },
	};
	int32_t length;
	struct oxwire_spi_submit batch = { (uintptr_t)transfers, 2, 1 };
	struct oxwire_spi_collect room = { (uintptr_t)&length, 1 };
	struct pollfd wire = { find("/dev/spi_proto0.0", O_RDWR), POLLIN };

	printf("ioctls %#x and %#x\n", (unsigned int)OXWIRE_SPI_IOC_SUBMIT,
	       (unsigned int)OXWIRE_SPI_IOC_COLLECT);
	SHOW(ioctl(wire.fd, OXWIRE_SPI_IOC_SUBMIT, &batch));
	for (int i = 0; i < 2; i++) {
		SHOW(poll(&wire, 1, -1));
		SHOW(ioctl(wire.fd, OXWIRE_SPI_IOC_COLLECT, &room));
		printf("%d bytes: %s\n", length, replies[i]);
	}
	SHOW(ioctl(wire.fd, OXWIRE_SPI_IOC_COLLECT, &room));
	close(wire.fd);
}

static void play_samples(void)
{
	struct {
		struct oxwire_record header;
		int64_t value;
	} record = { { "OX", 1, 1, sizeof(record), sizeof(record.header) }, 4095 };
	int dac;

	put(DEVICE(0) "/layout", "mcp4921");
	dac = find("/dev/spi_proto0.0-stream", O_WRONLY);
	SHOW(write(dac, &record, sizeof(record)));
	SHOW(fsync(dac));
	record.value = 4096;
	SHOW(write(dac, &record, sizeof(record)));
	close(dac);
	put(DEVICE(0) "/layout", "none");
}

static void read_in_units(void)
{
	put(DEVICE(1) "/sample_range", "8");
	get(DEVICE(1) "/iio:device*/in_accel_scale");
	put(DEVICE(3) "/vref_microvolt", "2048000");
	get(DEVICE(3) "/iio:device*/in_voltage_scale");
	get(DEVICE(3) "/iio:device*/in_voltage3_raw");
}

int main(void)
{
	queue_messages();
	play_samples();
	read_in_units();
	return 0;
}
