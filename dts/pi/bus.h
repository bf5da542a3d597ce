/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Choosing one of a Pi's buses with the bus parameter.
 *
 * A tree lists its buses in the tables spi-buses and i2c-buses, the default first. For a column X,
 * scripts/overlay defines SPI_X as the chosen bus's value, and SPI_X_BY_BUS as a list in which the
 * firmware looks the value up; likewise for I2C. SPI_PINS is a name for the bus's group of pins.
 */

#define STRING(...)	#__VA_ARGS__
#define EXPANDED(...)	STRING(__VA_ARGS__)

#ifdef PARAM_cs_gpios
#define CS_GPIOS	PARAM_cs_gpios
#else
#define CS_GPIOS	&GPIO SPI_CS0 GPIO_ACTIVE_LOW &GPIO SPI_CS1 GPIO_ACTIVE_LOW
#endif

/*
 * Begins a fragment that applies only if bus is given. Built in, it changes `node`. For the
 * firmware it changes `body`, a fragment for that node which is awake only for one wiring, since
 * the bus parameter does not know whether a panel is on I2C or on SPI.
 */
#ifdef FOR_FIRMWARE
#define WITH_BUS(node, body, label)	target = <&body>; label: __dormant__
#else
#define WITH_BUS(node, body, label)	target = <&node>; __overlay__
#endif
