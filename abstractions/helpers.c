// SPDX-License-Identifier: GPL-2.0
/*
 * Macros and inline functions, as functions that Rust can call. bindgen reads this file too.
 */

#include <linux/cacheflush.h>
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/dmaengine.h>
#include <linux/fb.h>
#include <linux/file.h>
#include <linux/freezer.h>
#include <linux/fs_struct.h>
#include <linux/highmem.h>
#include <linux/i2c.h>
#include <linux/idr.h>
#include <linux/io.h>
#include <linux/irq.h>
#include <linux/kernel_read_file.h>
#include <linux/of.h>
#include <linux/ratelimit.h>
#include <linux/scatterlist.h>
#include <linux/sched/signal.h>
#include <linux/spi/spi.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>
#include <linux/workqueue.h>
#include <soc/bcm2835/raspberrypi-firmware.h>

/* Each module has its own copies. Rust cannot initialise a lock at compile time. */
DEFINE_IDA(oxwire_ida);
DEFINE_MUTEX(oxwire_gpio_mutex);
DEFINE_MUTEX(oxwire_quota_mutex);

/* Defines oxwire_NAME(), which passes its parameters on to NAME(). */
#define HELPER(type, name, parameters, ...) \
	type oxwire_##name parameters { return name(__VA_ARGS__); }

HELPER(void, INIT_LIST_HEAD, (struct list_head *list), list)
HELPER(void *, __vmalloc, (unsigned long size, gfp_t gfp), size, gfp)
HELPER(void *, alloc_pages_exact, (size_t size, gfp_t gfp), size, gfp)
HELPER(void, allow_kernel_signal, (int signal), signal)
HELPER(struct dentry *, debugfs_create_dir, (const char *name, struct dentry *parent), name, parent)
HELPER(void, debugfs_create_ulong,
       (const char *name, umode_t mode, struct dentry *parent, unsigned long *value),
       name, mode, parent, value)
HELPER(void, debugfs_remove, (struct dentry *dentry), dentry)
HELPER(const char *, dev_name, (const struct device *dev), dev)
HELPER(void, dma_async_issue_pending, (struct dma_chan *chan), chan)
HELPER(struct device *, dmaengine_get_dma_device, (struct dma_chan *chan), chan)
HELPER(struct dma_async_tx_descriptor *, dmaengine_prep_slave_sg,
       (struct dma_chan *chan, struct scatterlist *sg, unsigned int count,
	enum dma_transfer_direction direction, unsigned long flags),
       chan, sg, count, direction, flags)
HELPER(int, dmaengine_slave_config, (struct dma_chan *chan, struct dma_slave_config *config),
       chan, config)
HELPER(int, dmaengine_submit, (struct dma_async_tx_descriptor *descriptor), descriptor)
HELPER(int, dmaengine_terminate_sync, (struct dma_chan *chan), chan)
HELPER(bool, fatal_signal_pending, (struct task_struct *task), task)
HELPER(u32, i2c_get_functionality, (struct i2c_adapter *adapter), adapter)
HELPER(int, i2c_master_send, (struct i2c_client *client, const char *bytes, int len),
       client, bytes, len)
HELPER(u32, irq_get_trigger_type, (unsigned int irq), irq)
HELPER(void, lock_fb_info, (struct fb_info *info), info)
HELPER(void, list_add_tail, (struct list_head *entry, struct list_head *list), entry, list)
HELPER(int, mutex_lock_killable, (struct mutex *mutex), mutex)
HELPER(void, ndelay, (unsigned long ns), ns)
HELPER(void, ratelimit_default_init, (struct ratelimit_state *state), state)
HELPER(void, ratelimit_set_flags, (struct ratelimit_state *state, unsigned long flags),
       state, flags)
HELPER(bool, schedule_delayed_work, (struct delayed_work *work, unsigned long delay), work, delay)
HELPER(void, sg_mark_end, (struct scatterlist *sg), sg)
HELPER(void, sg_set_page, (struct scatterlist *sg, struct page *page, u32 len, u32 offset),
       sg, page, len, offset)
HELPER(void, unlock_fb_info, (struct fb_info *info), info)
HELPER(void, spin_lock_irq, (spinlock_t *lock), lock)
HELPER(void, spin_unlock_irq, (spinlock_t *lock), lock)
HELPER(void, spin_unlock_irqrestore, (spinlock_t *lock, unsigned long flags), lock, flags)
HELPER(bool, virt_addr_valid, (const void *address), address)
HELPER(struct page *, virt_to_page, (const void *address), address)

unsigned long oxwire_spin_lock_irqsave(spinlock_t *lock)
{
	unsigned long flags;

	spin_lock_irqsave(lock, flags);
	return flags;
}

void oxwire_device_share_node(struct device *dev, struct device *owner)
{
	device_set_node(dev, dev_fwnode(owner));
}

bool oxwire_is_last_close(struct file *file)
{
	return file_count(file) == 1 && !(current->flags & PF_EXITING);
}

bool oxwire_process_is_killed(void)
{
	struct signal_struct *signal = current->signal;

	/* As in a wait status, the low bits have the signal. */
	return (READ_ONCE(signal->flags) & SIGNAL_GROUP_EXIT) && (READ_ONCE(signal->group_exit_code) & 0x7f);
}

/* Returns 0 if it is not known. A firmware driver that is a module is not asked, or ours would need it. */
u32 oxwire_rpi_core_clock_limit(bool max)
{
#if IS_BUILTIN(CONFIG_RASPBERRYPI_FIRMWARE)
	struct rpi_firmware_clk_rate_request request = RPI_FIRMWARE_CLK_RATE_REQUEST(RPI_FIRMWARE_CORE_CLK_ID);
	u32 tag = max ? RPI_FIRMWARE_GET_MAX_CLOCK_RATE : RPI_FIRMWARE_GET_MIN_CLOCK_RATE;
	struct device_node *node = rpi_firmware_find_node();
	struct rpi_firmware *firmware = node ? rpi_firmware_get(node) : NULL;

	of_node_put(node);
	if (firmware) {
		int error = rpi_firmware_property(firmware, tag, &request, sizeof(request));

		rpi_firmware_put(firmware);
		if (!error)
			return le32_to_cpu(request.rate);
	}
#endif
	return 0;
}

void oxwire_synchronize_rcu_tasks(void)
{
	synchronize_rcu_tasks();
}

void oxwire_set_freezable(void)
{
	set_freezable();
}

void oxwire_set_current_state(unsigned int state)
{
	set_current_state(state);
}

void oxwire___set_current_state(unsigned int state)
{
	__set_current_state(state);
}

/* The fields are in unions on some kernels, which gives them other names in Rust. */
void oxwire_set_attribute_callbacks(struct device_attribute *attribute,
				    ssize_t (*show)(struct device *, struct device_attribute *,
						    char *),
				    ssize_t (*store)(struct device *, struct device_attribute *,
						     const char *, size_t))
{
	attribute->show = show;
	attribute->store = store;
}

/* As kernel_read_file_from_path_initns(), which would wait for a FIFO's writer. */
ssize_t oxwire_read_file(const char *path, void **bytes, size_t max_len)
{
	const int flags = O_RDONLY | O_NONBLOCK | O_NOCTTY;
	struct file *file;
	ssize_t len;

#ifdef scoped_with_init_fs
	scoped_with_init_fs()
		file = filp_open(path, flags, 0);
#else
	struct path root;

	get_fs_root(init_task.fs, &root);
	file = file_open_root(&root, path, flags, 0);
	path_put(&root);
#endif
	if (IS_ERR(file))
		return PTR_ERR(file);
	len = kernel_read_file(file, 0, bytes, max_len, NULL, READING_FIRMWARE);
	fput(file);
	return len;
}

void oxwire_sg_set_dma_len(struct scatterlist *sg, unsigned int len)
{
	sg_dma_len(sg) = len;
}

/* u64_stats_add() without its atomic operation: only the running message writes these. */
static void count(u64_stats_t *counter, u32 amount)
{
	u64_stats_set(counter, u64_stats_read(counter) + amount);
}

/*
 * On 32-bit machines the core writes under `syncp` with interrupts on, so a handler must not. A
 * reader may then see a wrong count at the moment when its low word wraps.
 */
#define UPDATE(statistics, updates) do {			\
	struct spi_statistics *stats = statistics;		\
	bool sync = BITS_PER_LONG == 32 && !in_hardirq();	\
								\
	if (sync)						\
		u64_stats_update_begin(&stats->syncp);		\
	updates;						\
	if (sync)						\
		u64_stats_update_end(&stats->syncp);		\
} while (0)

/* Runs @updates with `stats` set to each of @first and @second. */
#define UPDATE_BOTH(first, second, updates) do {	\
	UPDATE(first, updates);				\
	UPDATE(second, updates);			\
} while (0)

/*
 * Counts a message that has ended, and its completed transfers. The core keeps these statistics only
 * for controllers that leave running messages to it.
 */
void oxwire_spi_count_message(const struct spi_message *message)
{
	u32 left = message->actual_length, transfers = 0, sent = 0, received = 0;
	const struct spi_transfer *transfer;
	struct spi_statistics *device, *bus;

	guard(preempt)();
	device = this_cpu_ptr(message->spi->pcpu_statistics);
	bus = this_cpu_ptr(message->spi->controller->pcpu_statistics);

	list_for_each_entry(transfer, &message->transfers, transfer_list) {
		u32 len = transfer->len;
		u32 bucket = min(ilog2(len | 1), SPI_STATISTICS_HISTO_SIZE - 1);

		if (check_sub_overflow(left, len, &left))
			break;
		transfers++;
		sent += transfer->tx_buf ? len : 0;
		received += transfer->rx_buf ? len : 0;
		UPDATE_BOTH(device, bus, count(stats->transfer_bytes_histo + bucket, 1));
	}
	UPDATE_BOTH(device, bus, {
		count(&stats->messages, 1);
		count(&stats->transfers, transfers);
		count(&stats->bytes, message->actual_length);
		count(&stats->bytes_tx, sent);
		count(&stats->bytes_rx, received);
	});
	if (unlikely(message->status))
		UPDATE_BOTH(device, bus,
			    count(message->status == -ETIMEDOUT ? &stats->timedout : &stats->errors, 1));
}

/*
 * Whether nobody has locked the bus or is in a call to @controller, and it is not suspended. If so, what
 * the last caller has written is visible.
 */
bool oxwire_spi_bus_is_free(struct spi_controller *controller)
{
	if (mutex_is_locked(&controller->io_mutex))
		return false;
	/* The flag is set before the first message that needs it. */
	smp_acquire__after_ctrl_dep();
	return !READ_ONCE(controller->bus_lock_flag) &&
	       !(READ_ONCE(controller->flags) & SPI_CONTROLLER_SUSPENDED);
}

/* How many messages the other devices on the bus of @spi have sent. The count wraps round. */
u32 oxwire_spi_messages_of_others(struct spi_device *spi)
{
	u32 count = 0;
	int cpu;

	for_each_possible_cpu(cpu) {
		count += u64_stats_read(&per_cpu_ptr(spi->controller->pcpu_statistics, cpu)->messages);
		count -= u64_stats_read(&per_cpu_ptr(spi->pcpu_statistics, cpu)->messages);
	}
	return count;
}

bool oxwire_rewrite_user_byte(u8 __user *address)
{
	u8 byte;

	if (!user_access_begin(address, 1))
		return false;
	unsafe_get_user(byte, address, fault);
	unsafe_put_user(byte, address, fault);
	user_access_end();
	return true;

fault:
	user_access_end();
	return false;
}

bool oxwire_get_four_user_words(u64 to[4], const u64 __user *from)
{
	if (!user_access_begin(from, 4 * sizeof(*from)))
		return false;
	unsafe_get_user(to[0], &from[0], fault);
	unsafe_get_user(to[1], &from[1], fault);
	unsafe_get_user(to[2], &from[2], fault);
	unsafe_get_user(to[3], &from[3], fault);
	user_access_end();
	return true;

fault:
	user_access_end();
	return false;
}

/* Only 32-bit ARM discards dirty cache lines when it maps memory for a device to write. */
void oxwire_write_back_page(struct page *page)
{
#ifdef CONFIG_ARM
	void *address = kmap_local_page(page);

	__cpuc_flush_dcache_area(address, PAGE_SIZE);
	kunmap_local(address);
	outer_clean_range(page_to_phys(page), page_to_phys(page) + PAGE_SIZE);
#endif
}
