//! The settings as ROS parameters. r2r's own services accept any value unchecked, so these are ours.

use std::path::PathBuf;

use r2r::rcl_interfaces::msg::{
    ListParametersResult, Parameter, ParameterDescriptor, ParameterValue, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};

use super::service::Service;
use crate::config::{Config, Value, Values};

fn list<T>(items: Vec<T>, value: impl Fn(T) -> Value) -> Value {
    Value::List(items.into_iter().map(value).collect())
}

/// The parameters that a node was started with.
pub(crate) struct Given {
    pub file: Option<PathBuf>,
    pub use_sim_time: bool,
    pub settings: Values,
}

impl Given {
    pub(crate) fn to(node: &r2r::Node) -> Result<Self, String> {
        let mut settings = overrides(node);
        settings.retain(|key, _| {
            !key.starts_with("qos_overrides.") && key != "start_type_description_service"
        });
        let file = match settings.remove("config") {
            Some(Value::Text(path)) => (!path.is_empty()).then(|| path.into()),
            None | Some(Value::Unset) => None,
            Some(other) => return Err(format!("config: must be a file's path, not {other}")),
        };
        let use_sim_time = match settings.remove("use_sim_time").unwrap_or(Value::Flag(false)) {
            Value::Flag(flag) => flag,
            other => return Err(format!("use_sim_time: must be true or false, not {other}")),
        };
        // A path that is not in the file starts at the working directory. An empty one is none.
        if let Some(store) = settings.get_mut("store")
            && let Value::Text(path) = &store
        {
            let path = std::path::absolute(path).map(|path| path.to_string_lossy().into_owned());
            *store = path.map_or(Value::Unset, Value::Text);
        }
        if file.is_none() && !settings.keys().any(|key| key.contains("detectors.")) {
            return Err(
                "no detectors are configured; name a file with --ros-args -p config:=FILE".into()
            );
        }
        Ok(Self { file, use_sim_time, settings })
    }
}

fn overrides(node: &r2r::Node) -> Values {
    use r2r::ParameterValue as Raw;
    let value = |given: Raw| match given {
        Raw::NotSet => Value::Unset,
        Raw::Bool(flag) => Value::Flag(flag),
        Raw::Integer(integer) => Value::Integer(integer),
        Raw::Double(number) => Value::Number(number),
        // `ros2 param dump` writes this for what is not set, and rcl reads it back as text.
        Raw::String(text) if text == "null" => Value::Unset,
        Raw::String(text) => Value::Text(text),
        Raw::BoolArray(flags) => list(flags, Value::Flag),
        Raw::ByteArray(bytes) => list(bytes, |byte| Value::Integer(byte.into())),
        Raw::IntegerArray(integers) => list(integers, Value::Integer),
        Raw::DoubleArray(numbers) => list(numbers, Value::Number),
        Raw::StringArray(texts) => list(texts, Value::Text),
    };
    let parameters = node.params.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    parameters
        .iter()
        .map(|(key, parameter)| (key.clone(), value(parameter.value.clone())))
        .collect()
}

/// The numbers are those of rcl_interfaces/ParameterType.
fn from_message(message: ParameterValue) -> Value {
    match message.type_ {
        1 => Value::Flag(message.bool_value),
        2 => Value::Integer(message.integer_value),
        3 => Value::Number(message.double_value),
        4 => Value::Text(message.string_value),
        5 => list(message.byte_array_value, |byte| Value::Integer(byte.into())),
        6 => list(message.bool_array_value, Value::Flag),
        7 => list(message.integer_array_value, Value::Integer),
        8 => list(message.double_array_value, Value::Number),
        9 => list(message.string_array_value, Value::Text),
        _ => Value::Unset,
    }
}

fn to_message(value: &Value) -> ParameterValue {
    let blank = ParameterValue::default();
    match value {
        Value::Unset => blank,
        Value::Flag(flag) => ParameterValue { type_: 1, bool_value: *flag, ..blank },
        Value::Integer(integer) => ParameterValue { type_: 2, integer_value: *integer, ..blank },
        Value::Number(number) => ParameterValue { type_: 3, double_value: *number, ..blank },
        Value::Text(text) => ParameterValue { type_: 4, string_value: text.clone(), ..blank },
        Value::List(items) => match items.iter().map(to_message).collect::<Vec<_>>() {
            items if items.iter().all(|item| item.type_ == 3) => {
                let double_array_value = items.iter().map(|item| item.double_value).collect();
                ParameterValue { type_: 8, double_array_value, ..blank }
            }
            items => {
                let string_array_value = items.into_iter().map(|item| item.string_value).collect();
                ParameterValue { type_: 9, string_array_value, ..blank }
            }
        },
    }
}

pub(crate) struct Parameters {
    /// The node's own, which are no part of the configuration.
    own: Vec<(String, Value)>,
    list: Service<ListParameters::Service>,
    get: Service<GetParameters::Service>,
    types: Service<GetParameterTypes::Service>,
    describe: Service<DescribeParameters::Service>,
    set: Service<SetParameters::Service>,
    set_all: Service<SetParametersAtomically::Service>,
}

impl Parameters {
    pub(crate) fn new(node: &mut r2r::Node, given: &Given) -> r2r::Result<Self> {
        let file = given
            .file
            .as_ref()
            .map_or(Value::Unset, |file| Value::Text(file.display().to_string()));
        Ok(Self {
            own: vec![
                ("config".into(), file),
                ("use_sim_time".into(), Value::Flag(given.use_sim_time)),
            ],
            list: Service::new(node, "list_parameters")?,
            get: Service::new(node, "get_parameters")?,
            types: Service::new(node, "get_parameter_types")?,
            describe: Service::new(node, "describe_parameters")?,
            set: Service::new(node, "set_parameters")?,
            set_all: Service::new(node, "set_parameters_atomically")?,
        })
    }

    /// Answers any requests. Returns whether `config` has changed.
    pub(crate) fn answer(&mut self, config: &mut Config) -> bool {
        let all = || self.own.iter().chain(&config.in_force);
        let get = |name: &String| {
            to_message(all().find(|(key, _)| key == name).map_or(&Value::Unset, |e| &e.1))
        };
        self.list.answer(|request| {
            let is_asked = |key: &&String| {
                let under =
                    |prefix: &String| *key == prefix || key.starts_with(&format!("{prefix}."));
                request.prefixes.is_empty() || request.prefixes.iter().any(under)
            };
            let names = all().map(|(key, _)| key).filter(is_asked).cloned().collect();
            ListParameters::Response {
                result: ListParametersResult { names, prefixes: Vec::new() },
            }
        });
        self.get.answer(|request| GetParameters::Response {
            values: request.names.iter().map(get).collect(),
        });
        self.types.answer(|request| GetParameterTypes::Response {
            types: request.names.iter().map(|name| get(name).type_).collect(),
        });
        let descriptor = |name: &String| ParameterDescriptor {
            name: name.clone(),
            type_: get(name).type_,
            read_only: !config.can_change(name),
            dynamic_typing: true,
            ..ParameterDescriptor::default()
        };
        self.describe.answer(|request| DescribeParameters::Response {
            descriptors: request.names.iter().map(descriptor).collect(),
        });

        let mut changed = false;
        let mut set = |parameters: &[Parameter]| {
            let changes: Values = parameters
                .iter()
                .map(|p| (p.name.clone(), from_message(p.value.clone())))
                .collect();
            let outcome = match self.own.iter().find(|(key, _)| changes.contains_key(key)) {
                Some((key, _)) => Err(format!("{key}: can only be set at start-up")),
                None => config.changed_while_running(changes).map_err(|error| error.to_string()),
            };
            let reason = outcome.map(|new| (*config, changed) = (new, true)).err();
            SetParametersResult { successful: reason.is_none(), reason: reason.unwrap_or_default() }
        };
        self.set.answer(|request| SetParameters::Response {
            results: request.parameters.chunks(1).map(&mut set).collect(),
        });
        self.set_all.answer(|request| SetParametersAtomically::Response {
            result: set(&request.parameters),
        });
        changed
    }
}
