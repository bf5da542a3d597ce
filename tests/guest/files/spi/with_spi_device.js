// SPDX-License-Identifier: GPL-2.0

// Sends a message through spi-device, and prints the replies in hex:
// node with_spi_device.js CHIP_SELECT OPTIONS_AS_JSON HEX...
//
// Each HEX is a transfer. One that ends in a comma releases the chip select.

'use strict';

const assert = require('node:assert');
const spi = require('spi-device');

const [chipSelect, json, ...transfers] = process.argv.slice(2);
const options = JSON.parse(json);
const device = spi.openSync(0, Number(chipSelect), options);
const current = device.getOptionsSync();
assert.deepStrictEqual(current, { ...current, ...options });

const message = transfers.map((text) => {
  const sendBuffer = Buffer.from(text.replace(',', ''), 'hex');
  return {
    sendBuffer,
    receiveBuffer: Buffer.alloc(sendBuffer.length),
    byteLength: sendBuffer.length,
    chipSelectChange: text.endsWith(','),
  };
});
device.transfer(message, (error) => {
  assert.ifError(error);
  device.closeSync();
  process.stdout.write(message.map((transfer) => transfer.receiveBuffer.toString('hex')).join(' '));
});
