// SPDX-License-Identifier: GPL-2.0

//! Sets of flags.

#[macro_export]
macro_rules! impl_flags {
    (
        $(#[$set_meta:meta])* $set_vis:vis struct $set:ident($bits:ty);
        $(#[$flag_meta:meta])* $flag_vis:vis enum $flag:ident {
            $($(#[$meta:meta])* $name:ident = $value:expr,)*
        }
    ) => {
        $(#[$set_meta])*
        #[repr(transparent)]
        $set_vis struct $set($bits);

        $(#[$flag_meta])*
        #[repr($bits)]
        $flag_vis enum $flag {
            $($(#[$meta])* $name = $value,)*
        }

        impl $set {
            $set_vis const fn empty() -> Self {
                Self(0)
            }

            $set_vis fn contains(self, flag: $flag) -> bool {
                self.contains_any(flag.into())
            }

            $set_vis fn contains_any(self, flags: Self) -> bool {
                self.0 & flags.0 != 0
            }

            $set_vis fn contains_all(self, flags: Self) -> bool {
                self.0 & flags.0 == flags.0
            }
        }

        impl From<$flag> for $set {
            fn from(flag: $flag) -> Self {
                Self(flag as $bits)
            }
        }

        impl From<$set> for $bits {
            fn from(flags: $set) -> Self {
                flags.0
            }
        }

        impl<T: Into<$set>> ::core::ops::BitOrAssign<T> for $set {
            fn bitor_assign(&mut self, other: T) {
                self.0 |= other.into().0;
            }
        }

        $crate::impl_flags!(@ $set, BitOr, bitor, $set $flag);
        $crate::impl_flags!(@ $set, BitAnd, bitand, $set);
    };
    (@ $set:ident, $operator:ident, $method:ident, $($left:ident)*) => {$(
        impl<T: Into<$set>> ::core::ops::$operator<T> for $left {
            type Output = $set;

            fn $method(self, other: T) -> $set {
                $set(::core::ops::$operator::$method($set::from(self).0, other.into().0))
            }
        }
    )*};
}
