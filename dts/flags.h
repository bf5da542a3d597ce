/* SPDX-License-Identifier: GPL-2.0 */
/* The values of the standard bindings, so that an overlay builds without a kernel tree. */

#define GPIO_ACTIVE_HIGH	0
#define GPIO_ACTIVE_LOW		1
#define GPIO_OPEN_DRAIN		6
#define IRQ_TYPE_EDGE_RISING	1
#define IRQ_TYPE_EDGE_FALLING	2
#define IRQ_TYPE_LEVEL_HIGH	4
#define IRQ_TYPE_LEVEL_LOW	8

/* The body of a fragment that sets an SPI bus up. For the firmware, oxwire-oled makes it dormant. */
#define SPI_OVERLAY		__overlay__

/* Joins two tokens after expanding them, to make a label from a parameter. */
#define JOIN_TOKENS(a, b)	a##b
#define JOIN(a, b)		JOIN_TOKENS(a, b)
