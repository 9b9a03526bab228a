//! Topics' full names. rcl works them out when it subscribes, but r2r does not tell the result,
//! and the graph can only be asked about a full name.

pub(crate) struct Names {
    namespace: String,
    node: String,
    /// The command line's rules, as (from, to). The first that matches counts.
    remaps: Vec<(String, String)>,
}

impl Names {
    pub(crate) fn new(node: &r2r::Node) -> r2r::Result<Self> {
        let name = node.name()?;
        let arguments: Vec<String> =
            std::env::args_os().map(|a| a.to_string_lossy().into_owned()).collect();
        let rule = |pair: &[String]| {
            let (from, to) =
                pair[1].split_once(":=").filter(|_| pair[0] == "-r" || pair[0] == "--remap")?;
            let from = from.strip_prefix(&format!("{name}:")).unwrap_or(from);
            Some((from.trim_start_matches("rostopic://").into(), to.into()))
        };
        let remaps = arguments.windows(2).filter_map(rule).collect();
        Ok(Self { namespace: node.namespace()?.trim_end_matches('/').into(), node: name, remaps })
    }

    /// The node's own full name, without the leading slash.
    pub(crate) fn node(&self) -> String {
        self.expand("~")[1..].into()
    }

    fn expand(&self, name: &str) -> String {
        match name.strip_prefix('~') {
            Some(private) => format!("{}/{}{private}", self.namespace, self.node),
            None if name.starts_with('/') => name.into(),
            None => format!("{}/{name}", self.namespace),
        }
    }

    pub(crate) fn resolve(&self, name: &str) -> String {
        let name = self.expand(name);
        let rule = self.remaps.iter().find(|(from, _)| self.expand(from) == name);
        rule.map_or(name, |(_, to)| self.expand(to))
    }
}
