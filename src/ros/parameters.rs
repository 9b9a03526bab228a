//! The settings as ROS parameters. r2r's own services accept any value unchecked, so these are ours.

use std::path::PathBuf;

use r2r::rcl_interfaces::msg::{
    FloatingPointRange, IntegerRange, ListParametersResult, Parameter, ParameterDescriptor,
    ParameterValue, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};

use super::service::Service;
use crate::config::{Config, area_of};
use crate::settings::{Declaration, Domain, Value, Values};

/// The numbers of rcl_interfaces/ParameterType.
const BOOL: u8 = 1;
const INTEGER: u8 = 2;
const DOUBLE: u8 = 3;
const STRING: u8 = 4;
const BYTE_ARRAY: u8 = 5;
const BOOL_ARRAY: u8 = 6;
const INTEGER_ARRAY: u8 = 7;
const DOUBLE_ARRAY: u8 = 8;
const STRING_ARRAY: u8 = 9;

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
        read_parameter_files(&node.fully_qualified_name().unwrap_or_default(), &mut settings);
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

/// Of a parameter file, r2r reads only the sections `/**`, the node's name and its full name. This
/// adds those in rclcpp's other spellings. What a later `-p` gives still wins.
fn read_parameter_files(node: &str, settings: &mut Values) {
    let arguments: Vec<String> = std::env::args_os().map(|a| a.to_string_lossy().into()).collect();
    let mut from_files = Values::new();
    for pair in arguments.windows(2) {
        match (pair[0].as_str(), pair[1].split_once(":=")) {
            ("--params-file", _) => match crate::config::load_parameters(pair[1].as_ref(), node) {
                Ok(values) => from_files.extend(values),
                Err(error) => tracing::warn!("{error}; only its sections /** and {node} are read"),
            },
            ("-p" | "--param", Some((key, _))) => {
                _ = from_files.remove(key.rsplit(':').next().unwrap_or(key))
            }
            _ => {}
        }
    }
    // rcl takes `yes` and `on` for flags, which are text to the YAML library.
    from_files.retain(|key, value| {
        !matches!((value, settings.get(key)), (Value::Text(_), Some(Value::Flag(_))))
    });
    settings.extend(from_files);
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

fn from_message(message: ParameterValue) -> Value {
    match message.type_ {
        BOOL => Value::Flag(message.bool_value),
        INTEGER => Value::Integer(message.integer_value),
        DOUBLE => Value::Number(message.double_value),
        // `ros2 param load` sends these for what `ros2 param dump` found not set.
        STRING if ["None", "null"].contains(&message.string_value.as_str()) => Value::Unset,
        STRING => Value::Text(message.string_value),
        BYTE_ARRAY => list(message.byte_array_value, |byte| Value::Integer(byte.into())),
        BOOL_ARRAY => list(message.bool_array_value, Value::Flag),
        INTEGER_ARRAY => list(message.integer_array_value, Value::Integer),
        DOUBLE_ARRAY => list(message.double_array_value, Value::Number),
        STRING_ARRAY => list(message.string_array_value, Value::Text),
        _ => Value::Unset,
    }
}

fn to_message(value: &Value) -> ParameterValue {
    let blank = ParameterValue::default();
    match value {
        Value::Unset => blank,
        Value::Flag(flag) => ParameterValue { type_: BOOL, bool_value: *flag, ..blank },
        Value::Integer(integer) => {
            ParameterValue { type_: INTEGER, integer_value: *integer, ..blank }
        }
        Value::Number(number) => ParameterValue { type_: DOUBLE, double_value: *number, ..blank },
        Value::Text(text) => ParameterValue { type_: STRING, string_value: text.clone(), ..blank },
        Value::List(items) => match items.iter().map(to_message).collect::<Vec<_>>() {
            items if items.iter().all(|item| item.type_ == DOUBLE) => {
                let double_array_value = items.iter().map(|item| item.double_value).collect();
                ParameterValue { type_: DOUBLE_ARRAY, double_array_value, ..blank }
            }
            items => {
                let string_array_value = items.into_iter().map(|item| item.string_value).collect();
                ParameterValue { type_: STRING_ARRAY, string_array_value, ..blank }
            }
        },
    }
}

/// Adds what the declaration of a setting says.
fn describe(descriptor: &mut ParameterDescriptor, declared: &Declaration) {
    descriptor.description = declared.description();
    descriptor.additional_constraints = declared.domain.to_string();
    descriptor.type_ = match declared.domain {
        Domain::Flag => BOOL,
        Domain::Count(low, high) => {
            descriptor.integer_range =
                vec![IntegerRange { from_value: low.into(), to_value: high.into(), step: 1 }];
            INTEGER
        }
        Domain::Number(from_value, to_value) => {
            descriptor.floating_point_range =
                vec![FloatingPointRange { from_value, to_value, step: 0.0 }];
            DOUBLE
        }
        Domain::Name | Domain::Path | Domain::Choice(_) => STRING,
        Domain::Numbers => DOUBLE_ARRAY,
        Domain::Names => STRING_ARRAY,
    };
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
        let descriptor = |name: &String| {
            let mut descriptor = ParameterDescriptor {
                name: name.clone(),
                type_: get(name).type_,
                description: match name.as_str() {
                    "config" => "the file that the settings were read from".into(),
                    "use_sim_time" => "whether the node follows /clock".into(),
                    _ => String::new(),
                },
                read_only: !config.can_change(name),
                dynamic_typing: true,
                ..ParameterDescriptor::default()
            };
            if let Some(declared) = config.declarations.get(name) {
                describe(&mut descriptor, declared);
            }
            descriptor
        };
        self.describe.answer(|request| DescribeParameters::Response {
            descriptors: request.names.iter().map(descriptor).collect(),
        });

        let mut changed = false;
        let mut set = |parameters: &[Parameter]| {
            let mut changes: Values = parameters
                .iter()
                .map(|p| (p.name.clone(), from_message(p.value.clone())))
                .collect();
            changes
                .retain(|key, value| !self.own.iter().any(|own| (&own.0, &own.1) == (key, value)));
            let outcome = match self.own.iter().find(|(key, _)| changes.contains_key(key)) {
                Some((key, _)) => Err(format!("{key}: can only be set at start-up")),
                None => config.changed_while_running(changes).map_err(|error| error.to_string()),
            };
            match outcome {
                Ok(new) => {
                    changed |= new.in_force != config.in_force;
                    *config = new;
                    SetParametersResult { successful: true, reason: String::new() }
                }
                Err(reason) => SetParametersResult { successful: false, reason },
            }
        };
        // A new line is valid only with both its ends, so an area's parameters are set together.
        let go_together = |a: &Parameter, b: &Parameter| {
            area_of(&a.name).is_some() && area_of(&a.name) == area_of(&b.name)
        };
        self.set.answer(|request| {
            let groups = request.parameters.chunk_by(go_together);
            let results = groups.flat_map(|group| vec![set(group); group.len()]);
            SetParameters::Response { results: results.collect() }
        });
        self.set_all.answer(|request| SetParametersAtomically::Response {
            result: set(&request.parameters),
        });
        changed
    }
}
