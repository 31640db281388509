//! Random sweeps that run in both tiers.

/// The quick tier runs one case in so many.
pub const QUICK_ONE_IN: u32 = 10;

/// Like `proptest!`, but each function becomes two tests: `first_cases`, and the slow `all_cases`.
macro_rules! sweeps {
    (cases: $cases:literal; $(fn $name:ident $inputs:tt $body:block)*) => {$(
        mod $name {
            use super::*;

            proptest! {
                #![proptest_config(crate::seeded($cases / crate::sweeps::QUICK_ONE_IN))]
                #[test]
                fn first_cases $inputs $body
            }

            proptest! {
                #![proptest_config(crate::seeded($cases))]
                #[test]
                #[ignore = "slow"]
                fn all_cases $inputs $body
            }
        }
    )*};
}
pub(crate) use sweeps;
