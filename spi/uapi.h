/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What bindgen reads for uapi.rs. It cannot evaluate an ioctl's macro, so that becomes a constant.
 */

#include "../include/uapi/oxwire.h"

const __u32 SPI_IOC_INFO = OXWIRE_SPI_IOC_INFO;
const __u32 SPI_IOC_SUBMIT = OXWIRE_SPI_IOC_SUBMIT;
const __u32 SPI_IOC_COLLECT = OXWIRE_SPI_IOC_COLLECT;
const __u32 STREAM_IOC_HOLD_RATE = OXWIRE_STREAM_IOC_HOLD_RATE;
