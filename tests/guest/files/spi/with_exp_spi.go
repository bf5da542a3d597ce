// SPDX-License-Identifier: GPL-2.0

// Sends a frame through golang.org/x/exp/io/spi, and prints the reply: with_exp_spi NODE HEX
//
// It asks for mode 1 and 100 kHz. The test that runs this checks what the wire really gets.
package main

import (
	"encoding/hex"
	"fmt"
	"log"
	"os"

	"golang.org/x/exp/io/spi"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	sent, err := hex.DecodeString(os.Args[2])
	check(err)
	device, err := spi.Open(&spi.Devfs{Dev: os.Args[1], Mode: spi.Mode1, MaxSpeed: 100_000})
	check(err)
	check(device.SetBitsPerWord(8))
	check(device.SetBitOrder(spi.MSBFirst))

	received := make([]byte, len(sent))
	check(device.Tx(sent, received))
	check(device.Close())
	fmt.Printf("%x", received)
}
