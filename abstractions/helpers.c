// SPDX-License-Identifier: GPL-2.0
/*
 * Macros that Rust cannot call, as functions.
 */

#include <linux/cacheflush.h>
#include <linux/highmem.h>
#include <linux/io.h>
#include <linux/uaccess.h>

#include "helpers.h"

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
