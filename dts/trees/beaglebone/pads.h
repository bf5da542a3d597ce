/* SPDX-License-Identifier: GPL-2.0 */
/* The BeagleBone Black's header pins, as pinctrl-single takes them. */

/* Offsets from the AM335x's first pad register. */
#define PAD_P9_17	0x15c	/* spi0_cs0 */
#define PAD_P9_18	0x158	/* spi0_d1 */
#define PAD_P9_19	0x17c	/* uart1_rtsn */
#define PAD_P9_20	0x178	/* uart1_ctsn */
#define PAD_P9_21	0x154	/* spi0_d0 */
#define PAD_P9_22	0x150	/* spi0_sclk */
#define PAD_P9_28	0x19c	/* mcasp0_ahclkr */
#define PAD_P9_29	0x194	/* mcasp0_fsx */
#define PAD_P9_30	0x198	/* mcasp0_axr0 */
#define PAD_P9_31	0x190	/* mcasp0_aclkx */
#define PAD_P9_42	0x164	/* ecap0_in_pwm0_out */

#define PULL_UP		(1 << 4)
#define RECEIVER_ON	(1 << 5)

#define INPUT(pin, mode)	PAD_##pin (PULL_UP | RECEIVER_ON) mode
#define OUTPUT(pin, mode)	PAD_##pin PULL_UP mode

/* Older images hold each header pin through a node under `ocp`, which must let go of it. */
#define RELEASE(pin)		pin##_pinmux { status = "disabled"; }

/* The GPIO controller of the overlay's interrupt, reset or D/C line. */
#if PARAM_bank > 3
#error bank is 0 to 3
#elif defined(PARAM_bank)
#define GPIO JOIN(gpio, PARAM_bank)
#endif
