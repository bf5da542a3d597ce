// SPDX-License-Identifier: GPL-2.0
/*
 * A user's program, written against this release.
 *
 * With no argument it uses each kind of node of the test board, and prints what it sees. Given a
 * stored stream, it prints that as examples/log_samples.py does, less the heading.
 */

#include <endian.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <oxwire.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define SENSOR "/dev/spi_proto0.1"
#define EEPROM "/dev/spi_proto0.2"
#define ADC "/dev/spi_proto0.3"
#define PANEL_SETTINGS "/sys/class/misc/oled1/device"

#define MUST(call) must(call, #call)
#define SHOW(call) show(call, #call)

static long must(long result, const char *call)
{
	if (result < 0)
		err(1, "%s", call);
	return result;
}

static void show(long result, const char *call)
{
	printf("%s: %s %ld\n", call, result < 0 ? "errno" : "returns", result < 0 ? errno : result);
}

static void show_bytes(const char *what, const uint8_t *bytes, size_t len)
{
	printf("%s:", what);
	while (len--)
		printf(" %02x", *bytes++);
	printf("\n");
}

static void set(const char *path, const char *value)
{
	char text[32] = "";
	int fd = MUST(open(path, O_RDWR));

	MUST(write(fd, value, strlen(value)));
	MUST(pread(fd, text, sizeof(text) - 1, 0));
	printf("%s: %s", path, text);
	close(fd);
}

static int events(int fd, short wanted)
{
	struct pollfd entry = { .fd = fd, .events = wanted };

	MUST(poll(&entry, 1, -1));
	return entry.revents;
}

static void show_settings(int fd)
{
	uint32_t mode, hz;
	uint8_t bits;

	MUST(ioctl(fd, SPI_IOC_RD_MODE32, &mode));
	MUST(ioctl(fd, SPI_IOC_RD_BITS_PER_WORD, &bits));
	MUST(ioctl(fd, SPI_IOC_RD_MAX_SPEED_HZ, &hz));
	printf("mode %u, %u bits, %u Hz\n", mode, bits, hz);
}

static void use_raw_node(void)
{
	uint8_t who_am_i = 0x8f, reply = 0, mode = SPI_MODE_0, *mapped;
	uint32_t hz = 2000000;
	struct spi_ioc_transfer message[2] = {
		{ .tx_buf = (uintptr_t)&who_am_i, .len = 1 },
		{ .rx_buf = (uintptr_t)&reply, .len = 1 },
	};
	struct oxwire_spi_info info;
	int fd = MUST(open(SENSOR, O_RDWR));

	show_settings(fd);
	SHOW(ioctl(fd, SPI_IOC_WR_MODE, &mode));
	SHOW(ioctl(fd, SPI_IOC_WR_MAX_SPEED_HZ, &hz));
	close(fd);
	fd = MUST(open(SENSOR, O_RDWR));
	show_settings(fd);
	SHOW(ioctl(fd, SPI_IOC_MESSAGE(2), message));
	show_bytes("WHO_AM_I", &reply, 1);

	SHOW(ioctl(fd, OXWIRE_SPI_IOC_INFO, &info));
	printf("ioctl %#x: the last transfer ran at %u Hz, between %u and %u\n",
	       (unsigned int)OXWIRE_SPI_IOC_INFO, info.last_speed_hz, info.min_speed_hz,
	       info.max_speed_hz);
	SHOW(info.max_message_bytes >= 16 << 20);
	SHOW(info.max_transfers >= 511);
	SHOW(info.max_mapped_bytes >= 64 << 20);

	mapped = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (mapped == MAP_FAILED)
		err(1, "mmap");
	mapped[0] = who_am_i;
	message[0].tx_buf = (uintptr_t)mapped;
	message[1].rx_buf = (uintptr_t)(mapped + 128);
	SHOW(ioctl(fd, SPI_IOC_MESSAGE(2), message));
	show_bytes("WHO_AM_I, mapped", mapped + 128, 1);
	munmap(mapped, 4096);

	SHOW(write(fd, &who_am_i, 1));
	SHOW(read(fd, &reply, 1));
	close(fd);
}

static void use_registers(void)
{
	uint8_t bytes[8];
	int sensor = MUST(open(SENSOR "-regs", O_RDWR));
	int eeprom = MUST(open(EEPROM "-regs", O_RDWR));

	SHOW(pread(sensor, bytes, 1, 0x0f));
	show_bytes("register 0x0f", bytes, 1);
	SHOW(pwrite(sensor, bytes, 1, 0x0f));

	SHOW(lseek(eeprom, 0, SEEK_END));
	SHOW(read(eeprom, bytes, 1));
	SHOW(write(eeprom, bytes, 1));
	SHOW(pwrite(eeprom, "Oxwire", 6, 61));
	SHOW(pread(eeprom, bytes, 8, 60));
	show_bytes("across the end of a page", bytes, 8);
	close(sensor);
	close(eeprom);
}

union record {
	struct oxwire_record header;
	uint8_t bytes[1 << 16];
};

/* Reads the next record. Returns 0 at the end of the file. */
static int next_record(FILE *file, union record *record)
{
	size_t size, len = fread(record, 1, sizeof(record->header), file);

	if (!len && !ferror(file))
		return 0;
	size = le16toh(record->header.size);
	if (len != sizeof(record->header) || size <= len ||
	    memcmp(record->header.magic, OXWIRE_RECORD_MAGIC, 2) ||
	    fread(record->bytes + len, size - len, 1, file) != 1)
		errx(1, "this is not a whole record");
	return 1;
}

static void show_values(const union record *record)
{
	const uint8_t *values = record->bytes + le16toh(record->header.values_offset);

	for (int i = 0; i < record->header.count; i++) {
		uint64_t value;

		memcpy(&value, values + i * sizeof(value), sizeof(value));
		printf(",%lld", (long long)le64toh(value));
	}
	printf("\n");
}

static uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

static void use_stream(const char *node)
{
	static union record first, second;
	uint64_t start = now_ns();
	int fd = MUST(open(node, O_RDONLY));
	FILE *file = fdopen(fd, "rb");

	SHOW(open(node, O_RDONLY));
	SHOW(events(fd, POLLIN));
	SHOW(read(fd, first.bytes, sizeof(first.header)));
	SHOW(next_record(file, &first) && next_record(file, &second));
	SHOW(le64toh(second.header.sequence) > le64toh(first.header.sequence));
	SHOW(le64toh(first.header.timestamp_ns) > start);
	SHOW(le64toh(second.header.timestamp_ns) < now_ns());
	printf("%s", node);
	show_values(&second);
	fclose(file);
}

static void use_panel(void)
{
	uint8_t frame[1024] = { 0 }, column[8];
	int fd = MUST(open("/dev/oled1", O_RDWR));
	int text = MUST(open("/dev/oled1-text", O_WRONLY | O_APPEND));

	SHOW(write(fd, frame, sizeof(frame)));
	SHOW(pwrite(fd, "\xa5", 1, sizeof(frame) - 1));
	SHOW(write(text, "\033[2;3HA", 7));
	SHOW(fsync(text));
	SHOW(events(fd, POLLOUT));
	SHOW(pread(fd, frame, sizeof(frame), 0));
	show_bytes("the last byte", frame + sizeof(frame) - 1, 1);
	for (int y = 0; y < 8; y++)
		column[y] = frame[(8 + y) * 16 + 2];
	show_bytes("row 2, column 3", column, sizeof(column));
	close(text);
	close(fd);

	set(PANEL_SETTINGS "/contrast", "200");
	set(PANEL_SETTINGS "/invert", "1");
	set(PANEL_SETTINGS "/rotation", "90");
	set(PANEL_SETTINGS "/font", "VGA8x16");
	set(PANEL_SETTINGS "/chunk_size", "32");
	set(PANEL_SETTINGS "/idle_timeout", "86400");
	set(PANEL_SETTINGS "/check_interval", "86400");
	set(PANEL_SETTINGS "/blank", "1");
}

static void show_stored(const char *path)
{
	static union record record;
	FILE *file = fopen(path, "rb");

	if (!file)
		err(1, "%s", path);
	while (next_record(file, &record)) {
		printf("%.6f,%llu", le64toh(record.header.timestamp_ns) / 1e9,
		       (unsigned long long)le64toh(record.header.sequence));
		show_values(&record);
	}
}

int main(int argc, char **argv)
{
	if (argc > 1) {
		show_stored(argv[1]);
		return 0;
	}
	use_raw_node();
	use_registers();
	use_stream(SENSOR "-stream");
	set("/sys/bus/spi/devices/spi0.3/sample_rate", "50");
	use_stream(ADC "-stream");
	use_panel();
	return 0;
}
