# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/oxwire,spi-proto.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: An SPI chip behind Oxwire's character devices

maintainers:
  - Oxwire maintainers <maintainers@users.noreply.oxwire.example>

description:
  Any SPI chip. The optional child nodes describe its registers and its samples. A frame is one
  chip-select period, and a bit offset counts from the frame's first bit on the wire.
  The root of a layout file has the same properties and children, less those that describe wiring.

properties:
  compatible:
    const: oxwire,spi-proto

  reg:
    maxItems: 1

  interrupts:
    description: The chip's data-ready line, which then paces the stream.
    maxItems: 1

  '#io-channel-cells':
    description: A channel is named by its field's place in a sample.
    const: 1

  vref-supply:
    description: The reference of a converter whose scale uses vref.

  oxwire,vref-microvolt:
    description: That reference, if it is fixed and no regulator describes it.

  spi-3wire: true
  spi-cpha: true
  spi-cpol: true

  oxwire,cs-change-delay-ns:
    description: The wait between two chip selects of one message, in place of the core's 10 us.
    minimum: 0
    maximum: 65535

  oxwire,gapless:
    type: boolean
    description:
      The bytes of a transfer must follow each other without a pause. Only
      oxwire,bcm2835-spi heeds this, and needs its DMA channels for it.

  oxwire,layout:
    $ref: /schemas/types.yaml#/definitions/string
    description: The name that sysfs shows.
    pattern: '^[A-Za-z0-9_-]{1,31}$'

  oxwire,probe:
    $ref: /schemas/types.yaml#/definitions/non-unique-string-array
    description: Steps that identify the chip and make it answer.
    minItems: 1
    maxItems: 32
    items:
      pattern: &step "^(send( +(0x[0-9a-fA-F]+|[0-9]+))+( +expect( +(0x[0-9a-fA-F]+|[0-9]+))+)?|\
        write( +(0x[0-9a-fA-F]+|[0-9]+)){2}|\
        (update|enable)( +(0x[0-9a-fA-F]+|[0-9]+)){3}|\
        expect( +(0x[0-9a-fA-F]+|[0-9]+)){2} +(0x[0-9a-fA-F]+|[0-9]+|any)|\
        find( +(0x[0-9a-fA-F]+|[0-9]+)){2} +(0x[0-9a-fA-F]+|[0-9]+|any) +(0x[0-9a-fA-F]+|[0-9]+)|\
        (poll( +(0x[0-9a-fA-F]+|[0-9]+)){2} +(0x[0-9a-fA-F]+|[0-9]+|any)|wait) +\
        (0x[0-9a-fA-F]+|[0-9]+)(us|ms|s)|settings)$"

  oxwire,three-wire-setup:
    $ref: /schemas/types.yaml#/definitions/non-unique-string-array
    description: Steps that run before those if the device is spi-3wire.
    minItems: 1
    maxItems: 32
    items:
      pattern: *step

  registers:
    type: object
    description: The chip's registers or memory.
    additionalProperties: false

    properties:
      oxwire,register-count:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The number of addresses.
        minimum: 1
        maximum: 0x10000000

      oxwire,first-address:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The lowest address. The commands carry an address's low bits.
        default: 0

      oxwire,read-command:
        $ref: /schemas/types.yaml#/definitions/uint8-array
        description: The bytes that open a read, with zeros for the address.
        minItems: 1
        maxItems: 8

      oxwire,write-command:
        $ref: /schemas/types.yaml#/definitions/uint8-array
        description: The bytes that open a write, with zeros for the address.
        minItems: 1
        maxItems: 8

      oxwire,address-fields:
        $ref: /schemas/types.yaml#/definitions/uint32-matrix
        description: Where the address goes in both commands, most significant part first.
        minItems: 1
        maxItems: 4
        items:
          items:
            - description: bit offset
              maximum: 63
            - description: width in bits
              minimum: 1
              maximum: 32

      oxwire,bank-register:
        $ref: /schemas/types.yaml#/definitions/uint32-array
        description: Where the bits of an address above the address fields go.
        items:
          - description: address
          - description: mask
            minimum: 1

      oxwire,auto-increment:
        type: boolean
        description: One frame may carry the values of consecutive addresses.

      oxwire,auto-increment-bit:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The same, for a chip that wants the command bit at this offset set for it.
        maximum: 63

      oxwire,auto-increment-reads:
        type: boolean
        description: The same, for reads only.

      oxwire,auto-increment-writes:
        type: boolean
        description: The same, for writes only.

      oxwire,dummy-bits:
        description: The clocks between a read command and the first value.
        maximum: 256

      oxwire,command-delay-ns:
        description: A pause between a read command and the first value, with the chip selected.
        maximum: 10000000

      oxwire,data-in-next-frame:
        type: boolean
        description: The command is a frame of its own, and one value is in the next.

      oxwire,value-bits:
        description: The width of the value at each address.
        enum: [8, 16, 24, 32]
        default: 8

      oxwire,little-endian:
        type: boolean
        description: A value's least significant byte is first on the wire.

      oxwire,value-mask:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The bits that hold the value, if others hold flags or parity.
        minimum: 1

      oxwire,expect-bits:
        description: Groups of a bit offset, a width, and the value that those bits must have.
        minItems: 3
        maxItems: 24

      oxwire,read-only:
        $ref: /schemas/types.yaml#/definitions/uint32-matrix
        description: Ranges of addresses that must not be written.
        minItems: 1
        maxItems: 64
        items:
          items:
            - description: first address
            - description: last address

      oxwire,precious:
        $ref: /schemas/types.yaml#/definitions/uint32-matrix
        description: Ranges of addresses whose reading has an effect.
        minItems: 1
        maxItems: 64
        items:
          items:
            - description: first address
            - description: last address

      oxwire,page-size:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: No frame writes across a multiple of this many addresses.
        minimum: 1

      oxwire,write-enable-command:
        $ref: /schemas/types.yaml#/definitions/uint8-array
        description: A frame to send before each frame that writes.
        minItems: 1
        maxItems: 8

      oxwire,status-command:
        $ref: /schemas/types.yaml#/definitions/uint8-array
        description: The command that the chip answers with its status byte.
        minItems: 1
        maxItems: 8

      oxwire,write-enabled-mask:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The status bits that write-enable sets and a completed write clears.
        minimum: 1
        maximum: 0xff

      oxwire,busy-mask:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The status bits that are set while the chip stores data.
        minimum: 1
        maximum: 0xff

      oxwire,busy-timeout-ms:
        description: How long the chip may stay busy.
        minimum: 1
        maximum: 10000

      oxwire,verify:
        type: boolean
        description: What has been written is read back, and a difference fails the write.

      oxwire,no-verify:
        type: boolean
        description: A memory's writes are not read back, as they otherwise are.

      oxwire,erase-command:
        $ref: /schemas/types.yaml#/definitions/uint8-array
        description: The frame that erases a sector of NOR flash, with zeros for the address.
        minItems: 1
        maxItems: 8

      oxwire,erase-size:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The bytes in a sector.
        minimum: 1
        maximum: 65536

      check:
        $ref: '#/$defs/check'

    required:
      - oxwire,register-count
      - oxwire,address-fields

    anyOf:
      - required: ['oxwire,read-command']
      - required: ['oxwire,write-command']

    dependencies:
      oxwire,dummy-bits: ['oxwire,read-command']
      oxwire,precious: ['oxwire,read-command']
      oxwire,read-only: ['oxwire,write-command']
      oxwire,page-size: ['oxwire,write-command']
      oxwire,write-enable-command: ['oxwire,write-command']
      oxwire,status-command: ['oxwire,write-command']
      oxwire,write-enabled-mask: ['oxwire,status-command', 'oxwire,write-enable-command']
      oxwire,busy-mask: ['oxwire,status-command', 'oxwire,busy-timeout-ms']
      oxwire,busy-timeout-ms: ['oxwire,busy-mask']
      oxwire,verify: ['oxwire,read-command', 'oxwire,write-command']
      oxwire,erase-command: ['oxwire,erase-size', 'oxwire,busy-mask', 'oxwire,read-command']
      oxwire,erase-size: ['oxwire,erase-command']

  stream:
    type: object
    description: The frames that make one sample.
    additionalProperties: false

    properties:
      '#address-cells':
        const: 1

      '#size-cells':
        const: 0

      oxwire,sample-rate-hz:
        description: The rate to begin with. Required unless the chip has an interrupt.
        minimum: 1
        maximum: 200000

      oxwire,output:
        type: boolean
        description: The stream is written, and its fields go into what the frames send.

      oxwire,start:
        $ref: /schemas/types.yaml#/definitions/non-unique-string-array
        description: Steps for when sampling starts.
        minItems: 1
        maxItems: 32
        items:
          pattern: *step

      oxwire,stop:
        $ref: /schemas/types.yaml#/definitions/non-unique-string-array
        description: Steps for when sampling ends.
        minItems: 1
        maxItems: 32
        items:
          pattern: *step

      oxwire,wake-up:
        $ref: /schemas/types.yaml#/definitions/uint32-matrix
        description: An enable step at the end of oxwire,start for each group.
        minItems: 1
        maxItems: 16
        items:
          items:
            - description: address
            - description: mask
            - description: bits to set

      oxwire,wake-up-delay-ms:
        description: How long the chip takes to settle, after a start has changed it.
        minimum: 1
        maximum: 10000

      rate:
        $ref: '#/$defs/setting'
        description: The chip's own rate, in samples a second.

      fifo:
        $ref: '#/$defs/frame'
        description: The chip's own queue of samples. The one field says how full it is.
        unevaluatedProperties: false

        properties:
          oxwire,depth:
            $ref: /schemas/types.yaml#/definitions/uint32
            description: The samples that it holds.
            minimum: 2
            maximum: 4096

          oxwire,level-per-sample:
            $ref: /schemas/types.yaml#/definitions/uint32
            description: What one sample adds to the field.
            minimum: 1
            default: 1

        required:
          - oxwire,depth

    dependencies:
      oxwire,wake-up-delay-ms: ['oxwire,wake-up']

    patternProperties:
      '^([a-z0-9_-]+-)?range$':
        $ref: '#/$defs/setting'
        description: One of the chip's own ranges, in any unit.

      '^frame@1?[0-9a-f]$':
        $ref: '#/$defs/frame'
        unevaluatedProperties: false

        properties:
          reg:
            description: The frame's place in the sample.
            items:
              - maximum: 31

        required:
          - reg

required:
  - compatible
  - reg

allOf:
  - $ref: /schemas/spi/spi-peripheral-props.yaml#

unevaluatedProperties: false

$defs:
  frame:
    type: object

    properties:
      '#address-cells':
        const: 1

      '#size-cells':
        const: 1

      oxwire,command:
        $ref: /schemas/types.yaml#/definitions/uint8-array
        description: The first bytes to send. Zeros follow.
        minItems: 1
        maxItems: 256

      oxwire,length:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The bytes in the frame, command and check included.
        minimum: 1
        maximum: 256

      oxwire,command-delay-ns:
        description: A pause after the command, with the chip selected.
        maximum: 10000000

      oxwire,before:
        $ref: /schemas/types.yaml#/definitions/non-unique-string-array
        description: Steps before this frame, in every sample.
        minItems: 1
        maxItems: 32
        items:
          pattern: *step

      oxwire,after:
        $ref: /schemas/types.yaml#/definitions/non-unique-string-array
        description: Steps after it, which run even if it has failed.
        minItems: 1
        maxItems: 32
        items:
          pattern: *step

      oxwire,expect-bits:
        description: Groups of a bit offset, a width, and the value that those bits must have.
        minItems: 3
        maxItems: 24

      oxwire,overrun-bit:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The offset of a bit by which the chip says that it overwrote a sample.
        maximum: 2047

      oxwire,never-zero:
        type: boolean
        description: A reply of only zeros is a fault.

      check:
        $ref: '#/$defs/check'

    patternProperties:
      '^field@[0-9a-f]+$':
        type: object
        additionalProperties: false

        properties:
          reg:
            description: The bit offset, and the width of 1 to 32 bits.
            maxItems: 1

          label:
            description: The value's name.
            pattern: '^[A-Za-z0-9_-]{1,31}$'

          oxwire,quantity:
            $ref: /schemas/types.yaml#/definitions/string
            description: IIO's name for the channel, such as voltage3, temp or anglvel_z.
            pattern: '^[a-z]+[0-9]*(-[a-z]+[0-9]+)?(_(x|y|z|ambient|object))?$'

          oxwire,scale:
            $ref: /schemas/types.yaml#/definitions/non-unique-string-array
            description: What one step of the value is, in IIO's unit for the quantity.
            items:
              - pattern: &scale '^(vref|[0-9.]+)(/[0-9.]+)?$'

          oxwire,offset:
            $ref: /schemas/types.yaml#/definitions/string
            description: The steps to add before the scale is applied.
            pattern: '^-?[0-9.]+(/[0-9.]+)?$'

          oxwire,signed:
            type: boolean
            description: The value is in two's complement.

          oxwire,little-endian:
            type: boolean
            description:
              The least significant byte is first. The offset is then that of the value's
              lowest bit, counting each byte from its lowest bit.

        required:
          - reg

        dependencies:
          oxwire,scale: ['oxwire,quantity']
          oxwire,offset: ['oxwire,quantity']

    required:
      - oxwire,length

  setting:
    type: object
    additionalProperties: false

    properties:
      oxwire,register:
        $ref: /schemas/types.yaml#/definitions/uint32-matrix
        description: The bits of registers that hold the setting.
        minItems: 1
        maxItems: 4
        items:
          items:
            - description: address
            - description: mask
              minimum: 1

      oxwire,command-bits:
        description: Or the bits that hold it in the command of every frame that is long enough.
        items:
          - description: bit offset
          - description: width in bits
            minimum: 1
            maximum: 32

      oxwire,choices:
        $ref: /schemas/types.yaml#/definitions/uint32-array
        description:
          Up to 32 groups, in rising order, of the number that the user gives and then a code for
          each register.
        minItems: 2
        maxItems: 160

      oxwire,scale:
        $ref: /schemas/types.yaml#/definitions/non-unique-string-array
        description: For a range, the scale with each choice, for fields that have none.
        minItems: 1
        maxItems: 32
        items:
          pattern: *scale

      oxwire,default:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: For a range, the choice to begin with, if not the first.

    required:
      - oxwire,choices

    oneOf:
      - required: ['oxwire,register']
      - required: ['oxwire,command-bits']

  check:
    type: object
    description: A check value that ends each frame, or a parity bit within it.
    additionalProperties: false

    properties:
      oxwire,algorithm:
        $ref: /schemas/types.yaml#/definitions/string
        description: A CRC, the sum of the bytes, or parity.
        enum: [crc, sum, even-parity, odd-parity]

      oxwire,check-bits:
        description: The width of the check value.
        enum: [8, 16, 32]

      oxwire,polynomial:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The CRC's polynomial, not reflected and without its top bit.

      oxwire,initial-value:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The value to start from, not reflected.
        default: 0

      oxwire,reflect-input:
        type: boolean
        description: The CRC takes each byte's lowest bit first.

      oxwire,reflect-output:
        type: boolean
        description: The CRC's bits are reversed before the final XOR.

      oxwire,final-xor:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The bits to invert at the end.
        default: 0

      oxwire,little-endian:
        type: boolean
        description: The check value's least significant byte is first on the wire.

      oxwire,parity-bit:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The offset of the parity bit.
        maximum: 2047

      oxwire,first-byte:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The first byte of the frame that the check covers.
        default: 0

    required:
      - oxwire,algorithm

    oneOf:
      - required: ['oxwire,check-bits']
      - required: ['oxwire,parity-bit']

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        sensor@0 {
            compatible = "oxwire,spi-proto";
            reg = <0>;
            spi-max-frequency = <1000000>;

            registers {
                oxwire,register-count = <64>;
                oxwire,read-command = [40];
                oxwire,write-command = [00];
                oxwire,address-fields = <2 6>;
                oxwire,value-bits = <16>;

                check {
                    oxwire,algorithm = "crc";
                    oxwire,check-bits = <8>;
                    oxwire,polynomial = <0x07>;
                };
            };
        };
    };
