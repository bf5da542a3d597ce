/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * What Oxwire's nodes offer beyond <linux/spi/spidev.h>.
 *
 * Every structure has the same layout in 32-bit and 64-bit programs.
 */
#ifndef _UAPI_OXWIRE_H
#define _UAPI_OXWIRE_H

#include <linux/ioctl.h>
#include <linux/spi/spidev.h>
#include <linux/types.h>

/**
 * struct oxwire_spi_info - the limits of /dev/spi_protoB.C, and its real clock
 * @max_message_bytes: The most that the lengths in one message may add up to.
 * @max_transfers: The most transfers in one message.
 * @max_mapped_bytes: The most that all mappings of this node may add up to.
 * @min_speed_hz: The controller's slowest clock, or 0 if it does not say.
 * @max_speed_hz: The controller's fastest clock, or 0 if it does not say.
 * @last_speed_hz: The clock at which this open file's last transfer really ran. It is 0 before the
 *	first one, and if the controller does not say.
 * @reserved: Zero.
 */
struct oxwire_spi_info {
	__u32 max_message_bytes;
	__u32 max_transfers;
	__u32 max_mapped_bytes;
	__u32 min_speed_hz;
	__u32 max_speed_hz;
	__u32 last_speed_hz;
	__u32 reserved[2];
};

/* spidev answers ENOTTY, so this also tells the two apart. */
#define OXWIRE_SPI_IOC_INFO _IOR(SPI_IOC_MAGIC, 0x80, struct oxwire_spi_info)

/* The most messages that one open file may have submitted and not yet collected. */
#define OXWIRE_SPI_QUEUE_DEPTH 256

/**
 * struct oxwire_spi_submit - messages to send while the program goes on
 * @transfers: The address of @messages times @transfers_per_message of struct spi_ioc_transfer.
 * @messages: The number of messages.
 * @transfers_per_message: From 1 to &oxwire_spi_info.max_transfers.
 *
 * The transfers, and the bytes to send, are copied during the call. Each rx_buf must stay valid
 * until its message has been collected. A buffer in a mapping of the node is not copied: leave it
 * alone until then.
 */
struct oxwire_spi_submit {
	__u64 transfers;
	__u32 messages;
	__u32 transfers_per_message;
};

/**
 * struct oxwire_spi_collect - room for the results of submitted messages, oldest first
 * @results: The address of @count of __s32. Each gets a message's length, or a negative errno.
 * @count: The most results to collect.
 * @reserved: Zero.
 *
 * The bytes that those messages received are copied to their rx_buf during the call.
 */
struct oxwire_spi_collect {
	__u64 results;
	__u32 count;
	__u32 reserved;
};

/* Both return a number of messages, which may be lower than was asked for. */
#define OXWIRE_SPI_IOC_SUBMIT _IOW(SPI_IOC_MAGIC, 0x81, struct oxwire_spi_submit)
#define OXWIRE_SPI_IOC_COLLECT _IOW(SPI_IOC_MAGIC, 0x82, struct oxwire_spi_collect)

/*
 * Gives an open /dev/spi_protoB.C-stream a rate of its own, until its last close.
 *
 * The argument is a rate as for sample_rate, or 0 for the pace that the device has. It comes back as
 * the samples a second, or as 0 if the chip sets the pace and its rate is not known. What is queued
 * is dropped, and the sequence starts again from 0. An output with records to play gives EBUSY.
 */
#define OXWIRE_STREAM_IOC_HOLD_RATE _IOWR(SPI_IOC_MAGIC, 0x83, __u32)

#define OXWIRE_RECORD_MAGIC "OX"
#define OXWIRE_RECORD_VERSION 1

/**
 * struct oxwire_record - one sample from /dev/spi_protoB.C-stream
 * @magic: %OXWIRE_RECORD_MAGIC, without its NUL.
 * @version: %OXWIRE_RECORD_VERSION.
 * @count: The number of values.
 * @size: The bytes in the whole record, a multiple of 8. All records of a stream have one size.
 * @values_offset: Where the values begin, in bytes from the start of the record.
 * @timestamp_ns: CLOCK_MONOTONIC when the sample's last frame had ended or, if a data-ready
 *	interrupt announced the sample, at that interrupt. A sample that has overwritten the announced
 *	one has the time of its last frame.
 * @sequence: The sample's number, from 0 at each open. Lost samples use up numbers too.
 *
 * The values are @count signed 64-bit numbers. Every number is little-endian, so a stored stream
 * can be read anywhere, and with no knowledge of the chip.
 *
 * These fields keep their places and meanings for ever. A later version may add fields before or
 * after the values, so find the values by @values_offset and the next record by @size.
 */
struct oxwire_record {
	__u8 magic[2];
	__u8 version;
	__u8 count;
	__le16 size;
	__le16 values_offset;
	__le64 timestamp_ns;
	__le64 sequence;
};

#endif /* _UAPI_OXWIRE_H */
