//! Reports the options that nothing has mapped.

use crate::{
    Result,
    draft::Draft,
    options::{Options, misspelling},
    report::Verdict,
    setting::{Origin, Setting},
};

/// A verdict, its reason, and the options that get it, with spaces between them. A name may have
/// one `*`. `name=value` stands for that value alone.
pub(crate) type Known = (Verdict, &'static str, &'static str);

/// The first entry that fits an option counts, and a name in full comes before any wildcard.
pub(crate) fn report(options: &Options, known: &[Known], draft: &mut Draft) -> Result<()> {
    let entries = Vec::from_iter(known.iter().flat_map(|&(verdict, why, names)| {
        names.split_whitespace().map(move |name| (name, verdict, why))
    }));
    let asked = options.asked();
    let names = entries.iter().filter_map(|(entry, ..)| entry.split('=').next());
    let names = names.filter(|name| !name.contains('*')).chain(asked.iter().map(String::as_str));
    let names = Vec::from_iter(names);

    for setting in &options.settings {
        if draft.report.mentions(setting) {
            continue;
        }
        let entry = |has_wildcard| {
            let fits = |entry: &str| entry.contains('*') == has_wildcard && fits(entry, setting);
            entries.iter().find(|(entry, ..)| fits(entry)).map(|(_, verdict, why)| (*verdict, *why))
        };
        let is_last = options.last(&setting.name).is_some_and(|last| last.place == setting.place);
        let (verdict, why) = match entry(false) {
            _ if !is_last => (Verdict::Needless, "it is overridden"),
            _ if setting.value.is_empty() => (Verdict::Needless, "it is empty"),
            Some(found) => found,
            None if asked.contains(&setting.name) => {
                (Verdict::Needless, "it has no effect beside the other options")
            }
            None if setting.origin == Origin::Worker => {
                (Verdict::Needless, "it configures Kafka Connect itself")
            }
            None => match misspelling(setting, names.iter().copied()) {
                Some(problem) => return Err(problem),
                None => entry(true).unwrap_or((
                    Verdict::Unsupported,
                    "it is not known here; see whether it shapes the records",
                )),
            },
        };
        draft.report.add(setting, verdict, why);
    }
    Ok(())
}

fn fits(entry: &str, setting: &Setting) -> bool {
    let (name, value) = entry.split_once('=').map_or((entry, None), |it| (it.0, Some(it.1)));
    let has_name = match name.split_once('*') {
        Some((first, last)) => setting.name.starts_with(first) && setting.name.ends_with(last),
        None => setting.name == name,
    };
    has_name && value.is_none_or(|value| setting.is(value))
}
