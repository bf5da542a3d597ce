// SPDX-License-Identifier: GPL-2.0

//! More error codes.

pub use kernel::error::*;

pub mod code {
    pub use kernel::error::code::*;

    use core::num::NonZeroI32;
    use kernel::error::Error;

    macro_rules! codes {
        ($($name:ident)*) => {$(
            pub const $name: Error = {
                let code = NonZeroI32::new(-(kernel::bindings::$name as i32)).unwrap();
                // SAFETY: An `Error` is one such number, which is a negated errno.
                unsafe { core::mem::transmute::<NonZeroI32, Error>(code) }
            };
        )*};
    }

    codes!(EBADMSG ECANCELED EILSEQ EMSGSIZE ENAMETOOLONG ENODATA EOPNOTSUPP EREMOTEIO ESHUTDOWN);
}
