# SPDX-License-Identifier: GPL-2.0
"""Reads the accelerometer with python3-libiio: one value in m/s², then a buffer."""

import array

import iio

context = iio.LocalContext()
context.set_timeout(0)
device = context.find_device("lis2de12")

z = device.find_channel("accel_z")
print(f"z is {int(z.attrs['raw'].value) * float(z.attrs['scale'].value):.1f}")

y = device.find_channel("accel_y")
y.enabled = True
buffer = iio.Buffer(device, 4)
buffer.refill()
print(array.array("i", y.read(buffer)).tolist())
