// SPDX-License-Identifier: GPL-2.0
/*
 * Reads all channels of an MCP3008 again and again, and prints while the bus goes on.
 *
 *   cc -I../include/uapi -o queue queue.c
 *   ./queue /dev/spi_proto0.0 1000
 */

#include <err.h>
#include <fcntl.h>
#include <oxwire.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#define CHANNELS 8
#define DEPTH 64

/* Message number n asks for channel n % CHANNELS, and is answered in replies[n % DEPTH]. */
static uint8_t replies[DEPTH][3];

static long submit(int fd, long first, long count)
{
	struct spi_ioc_transfer transfers[DEPTH];
	uint8_t commands[DEPTH][3] = { 0 };
	struct oxwire_spi_submit batch = {
		.transfers = (uintptr_t)transfers,
		.messages = count,
		.transfers_per_message = 1,
	};

	for (long i = 0; i < count; i++) {
		commands[i][0] = 0x01;
		commands[i][1] = 0x80 | (first + i) % CHANNELS << 4;
		transfers[i] = (struct spi_ioc_transfer){
			.tx_buf = (uintptr_t)commands[i],
			.rx_buf = (uintptr_t)replies[(first + i) % DEPTH],
			.len = 3,
			.speed_hz = 1000000,
		};
	}
	/* The kernel copies both arrays, so they may be on the stack. */
	count = ioctl(fd, OXWIRE_SPI_IOC_SUBMIT, &batch);
	if (count < 0)
		err(1, "submit");
	return count;
}

static long collect(int fd, long first)
{
	int32_t results[DEPTH];
	struct oxwire_spi_collect room = { .results = (uintptr_t)results, .count = DEPTH };
	long count = ioctl(fd, OXWIRE_SPI_IOC_COLLECT, &room);

	if (count < 0)
		err(1, "collect");
	for (long n = first; n < first + count; n++) {
		const uint8_t *reply = replies[n % DEPTH];

		if (results[n - first] < 0)
			errx(1, "message %ld: %s", n, strerror(-results[n - first]));
		printf("%d%c", (reply[1] & 3) << 8 | reply[2], (n + 1) % CHANNELS ? ' ' : '\n');
	}
	return count;
}

int main(int argc, char **argv)
{
	long total, submitted = 0, collected = 0;
	struct pollfd node = { .events = POLLIN };

	if (argc != 3)
		errx(2, "usage: %s NODE ROUNDS", argv[0]);
	total = atol(argv[2]) * CHANNELS;
	node.fd = open(argv[1], O_RDWR);
	if (node.fd < 0)
		err(1, "%s", argv[1]);

	while (collected < total) {
		long end = collected + DEPTH < total ? collected + DEPTH : total;

		if (submitted < end)
			submitted += submit(node.fd, submitted, end - submitted);
		/* A program with other files would wait for them here too. */
		if (poll(&node, 1, -1) < 0)
			err(1, "poll");
		collected += collect(node.fd, collected);
	}
	return 0;
}
