/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What bindgen reads. A header must also be listed in Kbuild to be translated.
 */

/* Must come first: bindgen gives an enum the wrong type if it sees a forward declaration. */
#include <linux/hrtimer_types.h>

#include <linux/console.h>
#include <linux/dmaengine.h>
#include <linux/fb.h>
#include <linux/font.h>
#include <linux/gpio/consumer.h>
#include <linux/gpio/machine.h>
#include <linux/iio/buffer_impl.h>
#include <linux/iio/iio.h>
#include <linux/iio/kfifo_buf.h>
#include <linux/poll.h>
#include <linux/sort.h>
#include <linux/spi/spi.h>
#include <linux/spi/spidev.h>
#include <linux/vmalloc.h>

#include "helpers.c"
#include "iio/helpers.c"

/* Macros that bindgen cannot evaluate, as constants: `X` is `bindings::C_X`. */
#define CONSTANT(type, name) const type C_##name = name

/* Only Raspberry Pi's tree has this header. It has no option that is always set. */
#if __has_include(<linux/platform_data/dma-bcm2708.h>)
const bool OXWIRE_RASPBERRY_PI_TREE = true;
#else
const bool OXWIRE_RASPBERRY_PI_TREE = false;
#endif

CONSTANT(size_t, ARCH_DMA_MINALIGN);
CONSTANT(gfp_t, __GFP_NORETRY);
CONSTANT(unsigned long, RATELIMIT_MSG_ON_RELEASE);
CONSTANT(u32, DL_FLAG_AUTOPROBE_CONSUMER);
CONSTANT(u32, DL_FLAG_AUTOREMOVE_CONSUMER);

CONSTANT(u32, EPOLLIN);
CONSTANT(u32, EPOLLOUT);
CONSTANT(u32, EPOLLERR);
CONSTANT(u32, EPOLLHUP);
CONSTANT(u32, EPOLLRDNORM);
CONSTANT(u32, EPOLLWRNORM);

CONSTANT(u32, SPI_CPHA);
CONSTANT(u32, SPI_CPOL);
CONSTANT(u32, SPI_CS_HIGH);
CONSTANT(u32, SPI_LSB_FIRST);
CONSTANT(u32, SPI_3WIRE);
CONSTANT(u32, SPI_LOOP);
CONSTANT(u32, SPI_NO_CS);
CONSTANT(u32, SPI_READY);
CONSTANT(u32, SPI_TX_DUAL);
CONSTANT(u32, SPI_TX_QUAD);
CONSTANT(u32, SPI_RX_DUAL);
CONSTANT(u32, SPI_RX_QUAD);
CONSTANT(u32, SPI_CS_WORD);
CONSTANT(u32, SPI_TX_OCTAL);
CONSTANT(u32, SPI_RX_OCTAL);
CONSTANT(u32, SPI_3WIRE_HIZ);
CONSTANT(u32, SPI_RX_CPHA_FLIP);
CONSTANT(u32, SPI_MOSI_IDLE_LOW);
CONSTANT(u32, SPI_MOSI_IDLE_HIGH);
CONSTANT(u32, SPI_NO_TX);
CONSTANT(u32, SPI_NO_RX);

CONSTANT(u16, SPI_CONTROLLER_MUST_RX);
CONSTANT(u16, SPI_CONTROLLER_MUST_TX);

CONSTANT(u32, SPI_IOC_RD_MODE);
CONSTANT(u32, SPI_IOC_WR_MODE);
CONSTANT(u32, SPI_IOC_RD_MODE32);
CONSTANT(u32, SPI_IOC_WR_MODE32);
CONSTANT(u32, SPI_IOC_RD_LSB_FIRST);
CONSTANT(u32, SPI_IOC_WR_LSB_FIRST);
CONSTANT(u32, SPI_IOC_RD_BITS_PER_WORD);
CONSTANT(u32, SPI_IOC_WR_BITS_PER_WORD);
CONSTANT(u32, SPI_IOC_RD_MAX_SPEED_HZ);
CONSTANT(u32, SPI_IOC_WR_MAX_SPEED_HZ);
