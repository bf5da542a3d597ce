// SPDX-License-Identifier: GPL-2.0
/*
 * IIO's inline functions. A module that links these depends on the IIO core.
 */

#include <linux/iio/buffer.h>

void *oxwire_iio_priv(const struct iio_dev *dev)
{
	return iio_priv(dev);
}

/* The fields are in unions, which differ between kernels. */
void oxwire_iio_set_scan_type(struct iio_chan_spec *spec, bool is_signed, u8 bits, u8 storage_bits)
{
	spec->scan_type.sign = is_signed ? 's' : 'u';
	spec->scan_type.realbits = bits;
	spec->scan_type.storagebits = storage_bits;
}

int oxwire_iio_push_to_buffers_with_ts(struct iio_dev *dev, void *scan, size_t size, s64 timestamp)
{
	return iio_push_to_buffers_with_ts(dev, scan, size, timestamp);
}

bool oxwire_device_trylock(struct device *dev)
{
	return device_trylock(dev);
}

void oxwire_device_unlock(struct device *dev)
{
	device_unlock(dev);
}
