# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/oxwire,ssd1306.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Monochrome OLED panels on I2C or 4-wire SPI

maintainers:
  - Oxwire maintainers <maintainers@users.noreply.oxwire.example>

description:
  The compatible, the width and the height select a known panel, which gives
  every other property its default. The solomon properties mean what they mean
  to mainline's drivers. Since a panel may have one of their flags by default,
  each such flag has an opposite.

properties:
  compatible:
    description:
      On SPI, prefer the form with two strings. The first names the device, and
      mainline's drivers match the names of the second.
    oneOf:
      - enum:
          - oxwire,sh1106
          - oxwire,sh1107
          - oxwire,ssd1305
          - oxwire,ssd1306
          - oxwire,ssd1309
      - items:
          - const: oxwire,sh1106-spi
          - const: oxwire,sh1106
      - items:
          - const: oxwire,sh1107-spi
          - const: oxwire,sh1107
      - items:
          - const: oxwire,ssd1305-spi
          - const: oxwire,ssd1305
      - items:
          - const: oxwire,ssd1306-spi
          - const: oxwire,ssd1306
      - items:
          - const: oxwire,ssd1309-spi
          - const: oxwire,ssd1309

  reg:
    maxItems: 1

  dc-gpios:
    maxItems: 1
    description: The D/C# pin, which is high for data. A panel on SPI must have it.

  spi-max-frequency:
    description:
      Without it the clock is the fastest in the chip's data sheet, which is
      10 MHz for the SSD1306 and SSD1309, and 4 MHz for the others.

  spi-cpol: true
  spi-cpha: true

  reset-gpios:
    maxItems: 1
    description: The RES# pin, which is active low.

  vbat-supply:
    description: The panel's supply. It is off during suspend.

  rotation:
    $ref: /schemas/types.yaml#/definitions/uint32
    enum: [0, 90, 180, 270]
    default: 0
    description: Degrees by which the picture is turned clockwise on the display.

  solomon,width:
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 16
    maximum: 132
    description: Width of the display in pixels, before rotation.

  solomon,height:
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 16
    maximum: 128
    description: Height of the display in pixels, before rotation.

  solomon,col-offset:
    $ref: /schemas/types.yaml#/definitions/uint32
    maximum: 116
    description: The column of display RAM at which the display starts.

  solomon,com-offset:
    $ref: /schemas/types.yaml#/definitions/uint32
    maximum: 127
    description: The display offset (command D3).

  solomon,com-seq:
    type: boolean
    description: The COM pins are wired in sequence.

  oxwire,com-alt:
    type: boolean
    description: The COM pins are wired alternately.

  solomon,com-lrremap:
    type: boolean
    description: The left and right COM pins are swapped.

  solomon,com-invdir:
    type: boolean
    description: Scan the COM pins backwards. The default, except on the SH1107.

  oxwire,com-no-invdir:
    type: boolean
    description: Scan the COM pins forwards.

  solomon,segment-no-remap:
    type: boolean
    description: Column 0 drives the first segment.

  oxwire,segment-remap:
    type: boolean
    description: Column 0 drives the last segment. The default, except on the SH1107.

  solomon,prechargep1:
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 15
    description: Clock cycles in phase 1 of the precharge.

  solomon,prechargep2:
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 15
    description: Clock cycles in phase 2 of the precharge.

  solomon,dclk-div:
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 16
    description: Divisor of the display clock.

  solomon,dclk-frq:
    $ref: /schemas/types.yaml#/definitions/uint32
    maximum: 15
    description: Oscillator setting; higher is faster.

  oxwire,external-vcc:
    type: boolean
    description: The board supplies the panel voltage, so the chip's own converter stays off.

  oxwire,contrast:
    $ref: /schemas/types.yaml#/definitions/uint32
    maximum: 255
    default: 127
    description: The contrast to start with.

  oxwire,brightness:
    $ref: /schemas/types.yaml#/definitions/uint32
    maximum: 255
    default: 127
    description:
      The brightness to start with. At 127 the contrast and the precharge are
      as given here; 0 and 255 are the least and the most that the chip has.

  oxwire,font:
    $ref: /schemas/types.yaml#/definitions/string
    default: VGA8x8
    description:
      The font to start with, which is one of the kernel's or a file in
      /lib/firmware/oxwire/fonts. A default stands in until that file exists.

  oxwire,chunk-size:
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 2
    maximum: 129
    default: 129
    description:
      The most bytes in one write, not counting an I2C address. For adapters
      with a limit that they do not declare.

  oxwire,framebuffer:
    type: boolean
    description: Give the panel a framebuffer from the start, which the console may take.

  oxwire,idle-timeout-sec:
    maximum: 86400
    default: 0
    description: Switch the display off when the picture has not changed for this long. 0 is never.

  oxwire,pixel-shift-sec:
    maximum: 86400
    default: 0
    description: Move the picture by a pixel this often, against burn-in. 0 is never.

  oxwire,check-interval-sec:
    maximum: 86400
    default: 5
    description:
      Check this often that the panel has not lost power, or redraw one that
      cannot be read. 0 is never.

required:
  - compatible
  - reg

dependentSchemas:
  solomon,com-seq:
    properties:
      oxwire,com-alt: false
  solomon,com-invdir:
    properties:
      oxwire,com-no-invdir: false
  solomon,segment-no-remap:
    properties:
      oxwire,segment-remap: false

allOf:
  - $ref: /schemas/spi/spi-peripheral-props.yaml#

  - if:
      properties:
        compatible:
          contains:
            pattern: -spi$
    then:
      required:
        - dc-gpios

  - if:
      properties:
        compatible:
          contains:
            enum:
              - oxwire,sh1107
              - oxwire,ssd1306
              - oxwire,ssd1309
    then:
      properties:
        solomon,width:
          maximum: 128

  - if:
      properties:
        compatible:
          contains:
            const: oxwire,sh1107
    then:
      properties:
        solomon,com-seq: false
        solomon,com-lrremap: false
        oxwire,com-alt: false
    else:
      properties:
        solomon,height:
          maximum: 64
        solomon,com-offset:
          maximum: 63

unevaluatedProperties: false

examples:
  - |
    i2c {
        #address-cells = <1>;
        #size-cells = <0>;

        oled@3c {
            compatible = "oxwire,ssd1306";
            reg = <0x3c>;
            solomon,height = <32>;
            rotation = <180>;
            oxwire,idle-timeout-sec = <600>;
        };
    };
  - |
    #include <dt-bindings/gpio/gpio.h>

    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        oled@0 {
            compatible = "oxwire,sh1106-spi", "oxwire,sh1106";
            reg = <0>;
            dc-gpios = <&gpio 24 GPIO_ACTIVE_HIGH>;
            reset-gpios = <&gpio 25 GPIO_ACTIVE_LOW>;
            oxwire,pixel-shift-sec = <60>;
        };
    };
