/* SPDX-License-Identifier: GPL-2.0 */

#include <linux/mm_types.h>
#include <linux/types.h>

bool oxwire_rewrite_user_byte(u8 __user *address);
bool oxwire_get_four_user_words(u64 to[4], const u64 __user *from);
void oxwire_write_back_page(struct page *page);
