# SPDX-License-Identifier: GPL-2.0

crates := i2c_oled spi_host_bcm2835 spi_proto

kernel-crate-lacks = $(findstring E0432,$(shell echo 'pub use kernel::$1;' | \
	$(RUSTC) $(KBUILD_RUSTFLAGS) -Zcrate-attr=no_std --sysroot=/dev/null -L $(objtree)/rust \
	--extern kernel --crate-type rlib --emit=metadata=- - 2>&1 >/dev/null))

# The modules are written for the newest kernel crate. For an older one, abstractions/backport makes
# up the difference.
needs-backport := $(call kernel-crate-lacks,module::this_module)

# The IIO core may be a module, or missing, and spi_proto loads without it.
ifdef CONFIG_IIO_KFIFO_BUF
crates += spi_proto_iio
endif

# Modules that only the test board loads.
ifdef OXWIRE_TEST_MODULES
crates += $(patsubst $(src)/%.rs,%,$(wildcard $(src)/tests/modules/*.rs))
endif

obj-m := $(addsuffix .o,$(crates))

# A module is its crate and its own copy of the helpers. No part can have the module's name.
define module-parts
$1-y := $1_crate.o $1_helpers.o
$(obj)/$1_crate.o: $(src)/$1.rs $(obj)/bindings_generated.rs FORCE
	+$$(call if_changed_rule,rustc_o_rs)
$(obj)/$1_helpers.o: $(src)/abstractions/helpers.c FORCE
	$$(call if_changed_rule,cc_o_c)
endef
$(foreach crate,$(crates),$(eval $(call module-parts,$(crate))))
spi_proto_iio-y += abstractions/iio/helpers.o
RUSTFLAGS_spi_proto_iio_crate.o := --cfg uses_iio_core

# Like the kernel's helpers, ours have no header. Tracing them would cost every message.
ccflags-remove-y := -Wmissing-prototypes -Wmissing-declarations $(CC_FLAGS_FTRACE)

# The kernel's `bindings` crate leaves out some subsystems that we need, so their declarations are
# generated here. Only these headers are translated; the types that they use are the kernel crate's.
bindgen-headers := abstractions/bindings.h abstractions/helpers.c
bindgen-headers += linux/spi/spi.h linux/spi/spidev.h linux/device-id/spi.h
bindgen-headers += linux/dmaengine.h linux/gpio/consumer.h linux/gpio/machine.h linux/font.h
bindgen-headers += abstractions/iio/helpers.c linux/iio/.*
bindgen-headers += linux/fb.h
bindgen-functions := vfree ___ratelimit sort_nonatomic
bindgen-functions += console_lock console_unlock

uapi-derives := zerocopy_derive::Immutable,zerocopy_derive::IntoBytes

# A structure is `Copy` only if bindgen has translated the types of its fields too.
bindgen-types := kernel_ulong_t __u8 __u16 __u32 __u64 u8 u16 u32 u64
bindgen-types += console_font

bindgen-target-arm64 := aarch64-linux-gnu
bindgen-target-arm := arm-linux-gnueabi

# bindgen parses with libclang, which rejects many of GCC's options. These are the ones that decide
# what the headers declare.
bindgen-cflags = $(filter -I% -D% -U% -O% -Wp% -std=% -nostdinc -include %.h -m%-endian -march=% \
	-mabi=aapcs% -fms-% -fshort-wchar -funsigned-char,$(c_flags)) \
	--target=$(bindgen-target-$(SRCARCH)) -w -fno-builtin -D__BINDGEN__ -DMODULE

quiet_cmd_oxwire_bindgen = BINDGEN $@
      cmd_oxwire_bindgen = $(BINDGEN) $< -o $@ --rust-target 1.85 --use-core --ctypes-prefix ffi \
	--no-debug '.*' --no-doc-comments --no-recursive-allowlist \
	$(bindgen-items) -- $(bindgen-cflags)

targets += bindings_generated.rs uapi_generated.rs
$(obj)/bindings_generated.rs: private bindgen-items = --with-derive-default \
	$(addprefix --allowlist-function ,$(bindgen-functions)) \
	$(addprefix --allowlist-type ,$(bindgen-types)) \
	$(foreach header,$(bindgen-headers),--allowlist-file '.*$(header)')
$(obj)/bindings_generated.rs: $(src)/abstractions/bindings.h FORCE
	$(call if_changed_dep,oxwire_bindgen)

$(obj)/uapi_generated.rs: private bindgen-items = \
	--allowlist-item 'oxwire_spi_.*|OXWIRE_SPI_QUEUE_DEPTH|SPI_IOC_(INFO|SUBMIT|COLLECT)' \
	--allowlist-item STREAM_IOC_HOLD_RATE \
	--with-derive-custom-struct '.*=$(uapi-derives)'
$(obj)/uapi_generated.rs: $(src)/spi/uapi.h FORCE
	$(call if_changed_dep,oxwire_bindgen)
$(obj)/spi_proto_crate.o: $(obj)/uapi_generated.rs

ifneq ($(needs-backport),)
include $(src)/abstractions/backport/Kbuild
endif

ifeq ($(CONFIG_RUST),m)
include $(src)/abstractions/runtime/Kbuild
endif

# An ARMv7 task has 8 KiB of stack, and rustc has no -Wframe-larger-than. MODULE.stack lists each
# function's need.
ifdef CONFIG_ARM
max-frame := 1024
max-chain := 5120

quiet_cmd_oxwire_stack = STACK   $@
      cmd_oxwire_stack = $(OBJDUMP) -drC --no-show-raw-insn $< | $(AWK) -v module=$* \
	-v max_frame=$(max-frame) -v max_chain=$(max-chain) -f $(src)/abstractions/stack.awk >$@

always-y += $(addsuffix .stack,$(crates))
$(obj)/%.stack: $(obj)/%.o $(src)/abstractions/stack.awk FORCE
	$(call if_changed,oxwire_stack)
endif

export OXWIRE_UAPI := $(abspath $(obj))/uapi_generated.rs
export OXWIRE_BINDINGS := $(abspath $(obj))/bindings_generated.rs
