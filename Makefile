# SPDX-License-Identifier: GPL-2.0

.PHONY: help demo test lint soak bench shell run clean
MAKEFLAGS += --no-print-directory

define HELP
On the emulated board. Each target sets up what it needs.
  make demo               Plot a chip, and show the panel.
  make shell              A shell, with the drivers loaded, oxwire, and oxwire-board to swap chips.
  make run SCRIPT=x.sh    Copy the script's folder to the board, and run the script there.
      BOARD=pi3|pi2  KERNEL=stock|debug|armmp  ICOUNT=1
      KERNEL=vendor|bone  A kernel like Raspberry Pi's (pi3) or BeagleBoard's (pi2, mcspi).
      SPI_HOST=oxwire|mainline
                          The SPI controller's driver.
      SPI_HOST=mcspi|designware
                          A BeagleBone's or a Pi 5's SPI and I2C blocks (pi3, stock).
      SERIES=6.18         Another kernel series, for any of these targets.
      SWIOTLB=force       Bounce every DMA buffer, as a Pi 4 may (pi3).
      OUT=dir             Save the displays and the bus logs.
      CLIENTS=1           Add Debian's Python, i2c-tools, spi-tools, flashrom, libiio and sensors (pi3).
  make test               Lint, KUnit and the guest tests.
      TEST=name  SEED=n  V=1, and the board's variables to pick some of the boots
  make lint               Lint alone.
  make soak               The guest tests at their long scale.
  make bench              Measure us beside the peers, into OUT/bench.json. TEST=spi|stream|chips|iio|frames|oled
      KERNEL=stock|vendor|vendor-rust
  make test-package       Install in an arm64 system, boot it, and upgrade its kernel. Needs root.
  make test-image FOR=... Boot what make image has built, and log in.
  make clean              Remove build/.

For a real board. KDIR=dir names a kernel tree; the default is the running kernel's.
  make image FOR=raspberry-pi|beaglebone
                          On a PC, build an SD card image with all installed. Needs root.
  make doctor             Check the kernel, the toolchain and the board.
  make modules            Only build the modules. With SERIES and no KDIR, for the emulated board.
  make tool               Only build the oxwire command, into build/tool. TOOL_ARCH=arm64|armhf
  make install            Build and install everything, with the packages that it needs
                          (PREFIX, DESTDIR); also uninstall.
  make deb                Build the Debian packages (TOOL_ARCH).
  make binary-deb HEADERS='linux-headers-*.deb'
                          On a PC, build packages for a board whose kernel has those headers.
                          For Debian's own kernel, RELEASE=7.3.8+deb13-armmp fetches them.
  make overlay TREE=beaglebone OVERLAY=oxwire-oled,sh1106
                          Build an overlay with your values.
  make layout FILE=my-chip.dtsi
                          Compile a layout of your own, into build/layouts or LAYOUTS=dir.
endef

help:
	@:$(info $(HELP))

demo test lint soak bench shell run:
	@scripts/harness $@

clean:
	rm -rf build

include scripts/install.mk
