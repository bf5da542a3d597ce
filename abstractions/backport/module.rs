// SPDX-License-Identifier: GPL-2.0

//! Modules, with parameters.

use crate::{
    bindings,
    common::__this_module,
    str::CStr, //
};
use core::cell::UnsafeCell;

pub use crate::common::this_module;

pub trait ModuleMetadata {
    const NAME: &'static CStr;
}

/// A parameter's value. It is not in sysfs, so the kernel writes it only before the module starts.
#[repr(transparent)]
pub struct Parameter(UnsafeCell<u32>);

// SAFETY: It does not change while the module's code runs.
unsafe impl Sync for Parameter {}

impl Parameter {
    pub const fn new(default: u32) -> Self {
        Self(UnsafeCell::new(default))
    }

    #[inline]
    pub fn value_ref(&self) -> &u32 {
        // SAFETY: It does not change while the module's code runs.
        unsafe { &*self.0.get() }
    }
}

/// An entry of the section `__param`.
#[repr(transparent)]
pub struct Declaration(bindings::kernel_param);

// SAFETY: Only the module loader uses it.
unsafe impl Sync for Declaration {}

impl Declaration {
    pub const fn new(name: &'static CStr, parameter: &'static Parameter) -> Self {
        Self(bindings::kernel_param {
            name: name.as_ptr().cast(),
            mod_: &raw mut __this_module,
            ops: &raw const bindings::param_ops_uint,
            perm: 0,
            level: -1,
            flags: 0,
            __bindgen_anon_1: bindings::kernel_param__bindgen_ty_1 {
                arg: parameter.0.get().cast(),
            },
        })
    }
}

#[macro_export]
macro_rules! module {
    (@ [$($keys:tt)*]) => { $crate::real::macros::module! { $($keys)* } };
    (@ $keys:tt params: {
        $($name:ident: u32 { default: $default:expr, description: $description:literal, },)*
    },) => {
        $crate::module!(@ $keys);

        #[allow(non_upper_case_globals)]
        mod module_parameters {
            use $crate::module::*;

            $(
                pub(crate) static $name: Parameter = Parameter::new($default);

                const _: () = {
                    #[used(compiler)]
                    #[link_section = "__param"]
                    static DECLARATION: Declaration =
                        Declaration::new($crate::c_str!(stringify!($name)), &$name);

                    const TEXT: &str = concat!("parm=", stringify!($name), ":", $description, "\0");
                    #[used(compiler)]
                    #[link_section = ".modinfo"]
                    static INFO: [u8; TEXT.len()] = *TEXT.as_bytes().first_chunk().unwrap();
                };
            )*
        }
    };
    (@ [$($keys:tt)*] $key:tt: $value:tt, $($rest:tt)*) => {
        $crate::module!(@ [$($keys)* $key: $value,] $($rest)*);
    };
    (type: $($keys:tt)*) => { $crate::module!(@ [] type: $($keys)*); };
}
