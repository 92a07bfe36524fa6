//! `report.html`: one file that needs no other, and no network.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::Figure;
use crate::output::Fit;
use crate::{Config, Summary};

fn escape(text: &str) -> String {
    [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")]
        .iter()
        .fold(text.into(), |text, (raw, safe)| text.replace(raw, safe))
}

pub(super) fn html(
    name: &str,
    (config, config_text): (&Config, &str),
    summary: Option<&Summary>,
    fit: Option<&Fit>,
    figures: &[Figure],
) -> String {
    let mut facts = vec![("problem", config.outline())];
    if let Some(summary) = summary {
        facts.push(("status", summary.error.clone().unwrap_or_else(|| summary.status.name())));
        facts.extend(summary.facts());
    }
    facts.extend(fit.map(|fit| ("fit", fit.to_string())));
    let facts: String =
        facts.iter().map(|(label, value)| format!("<dt>{label}</dt><dd>{}</dd>\n", escape(value))).collect();
    let warnings = summary.into_iter().flat_map(|summary| &summary.warnings);
    let warnings: String =
        warnings.map(|text| format!("<p class=\"warning\"><b>Warning:</b> {}</p>\n", escape(text))).collect();
    let figure = |figure: &Figure| {
        let class = if figure.is_wide { " class=\"wide\"" } else { "" };
        let caption = escape(&figure.caption);
        let kind = figure.file_name.rsplit('.').next().unwrap_or_default().replace("svg", "svg+xml");
        let source = format!("data:image/{kind};base64,{}", STANDARD.encode(&figure.bytes));
        format!(
            "<figure{class}><img alt=\"{caption}\" src=\"{source}\"><figcaption>{caption}</figcaption></figure>\n"
        )
    };
    format!(
        include_str!("report.html"),
        name = escape(name),
        style = include_str!("report.css"),
        warnings = warnings,
        facts = facts,
        figures = figures.iter().map(figure).collect::<String>(),
        config = escape(config_text),
        version = env!("CARGO_PKG_VERSION"),
    )
}
