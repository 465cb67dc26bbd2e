//! The options of one connector, table or catalog.

use std::{cell::RefCell, collections::BTreeSet};

use tailrace_input::{Problem, did_you_mean, slips_between};

use crate::{
    Result,
    setting::{Origin, Place, Setting},
};

/// Many real options differ in one short word, so only a slip of a letter or two is a misspelling.
const MOST_SLIPS: usize = 2;
const MOST_OPTIONS: usize = 1000;

#[derive(Clone, Default)]
pub(crate) struct Options {
    /// Where they begin.
    pub(crate) place: Place,
    /// Of two with one name, the later counts.
    pub(crate) settings: Vec<Setting>,
    /// The names that were looked for, and so the ones that a misspelt name may stand for.
    asked: RefCell<BTreeSet<String>>,
}

impl Options {
    pub(crate) fn new(place: Place, settings: Vec<Setting>) -> Result<Self> {
        if settings.len() > MOST_OPTIONS {
            return Err(place.problem(format!("there are more than {MOST_OPTIONS} options here")));
        }
        Ok(Self { place, settings, asked: RefCell::default() })
    }

    /// An option that is empty counts as absent.
    pub(crate) fn get(&self, name: &str) -> Option<&Setting> {
        self.asked.borrow_mut().insert(name.into());
        self.last(name).filter(|setting| !setting.value.is_empty())
    }

    pub(crate) fn last(&self, name: &str) -> Option<&Setting> {
        self.settings.iter().rfind(|setting| setting.name == name)
    }

    /// The first of an option's names that is set.
    pub(crate) fn any(&self, names: &[impl AsRef<str>]) -> Option<&Setting> {
        // All are looked up, so that all are known.
        Vec::from_iter(names.iter().filter_map(|name| self.get(name.as_ref()))).first().copied()
    }

    /// The option, or else what the old system takes for it.
    pub(crate) fn or(&self, name: &str, default: &str) -> Setting {
        self.get(name).cloned().unwrap_or_else(|| self.absent(name, default))
    }

    pub(crate) fn absent(&self, name: &str, default: &str) -> Setting {
        Setting { origin: Origin::Default, ..Setting::new(name, default, self.place.clone()) }
    }

    pub(crate) fn require(&self, name: &str) -> Result<&Setting> {
        self.require_any(&[name])
    }

    pub(crate) fn require_any(&self, names: &[&str]) -> Result<&Setting> {
        self.any(names).ok_or_else(|| {
            let unknown = |setting: &&Setting| !self.asked.borrow().contains(&setting.name);
            let mut unknown = self.settings.iter().filter(unknown);
            let misspelt = unknown.find_map(|setting| misspelling(setting, names.iter().copied()));
            misspelt.unwrap_or_else(|| self.place.problem(format!("{} is required", names[0])))
        })
    }

    pub(crate) fn under<'a>(&'a self, prefix: &str) -> impl Iterator<Item = &'a Setting> {
        self.settings.iter().filter(move |setting| setting.name.starts_with(prefix))
    }

    pub(crate) fn asked(&self) -> BTreeSet<String> {
        self.asked.borrow().clone()
    }
}

/// The problem, if the setting's name is nearly one of `known`.
pub(crate) fn misspelling<'a>(
    setting: &Setting,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<Problem> {
    let folded = |name: &str| name.to_lowercase().replace(['_', '-'], ".");
    let written = folded(&setting.name);
    let is_near = |name: &&str| slips_between(&written, &folded(name), MOST_SLIPS).is_some();
    let meant = did_you_mean(&setting.name, known.into_iter().filter(is_near))?;
    Some(setting.problem(format!("there is no such option; did you mean {meant}?")))
}
