//! A Python class as a protocol.

use std::sync::Arc;

use ble_des::{Handled, Protocol, TimerId};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyType};
use pyo3::{IntoPyObjectExt, intern};

use crate::node::{Done, Node, Report};
use crate::turns;

/// A protocol, as the package hands it over.
#[derive(FromPyObject)]
pub struct Class {
    pub name: String,
    /// Gives an instance. It is usually the class itself.
    make: Py<PyAny>,
    /// `ble_des.Protocol`, whose handlers do nothing.
    base: Py<PyType>,
}

/// One node's protocol in one run.
pub struct Host {
    class: Arc<Class>,
    /// It is made by `start`, so that a failure to make it names the node and the run.
    instance: Option<Instance>,
}

/// The handlers are those of its class, so that an attribute such as `self.done` hides none.
struct Instance {
    object: Py<PyAny>,
    timer: Option<Py<PyAny>>,
    report: Option<Py<PyAny>>,
    scan_request: Option<Py<PyAny>>,
    done: Option<Py<PyAny>>,
}

impl Class {
    fn instance(&self, py: Python<'_>) -> PyResult<Instance> {
        let object = self.make.bind(py).call0()?;
        let base = self.base.bind(py);
        let class = object.get_type();
        if !object.is_instance(base)? {
            return Err(PyTypeError::new_err(format!(
                "a protocol must derive from ble_des.Protocol, unlike {}",
                class.name()?
            )));
        }
        let overridden = |name: &Bound<'_, PyString>| -> PyResult<_> {
            let handler = class.getattr(name)?;
            Ok((!handler.is(base.getattr(name)?)).then(|| handler.unbind()))
        };
        Ok(Instance {
            timer: overridden(intern!(py, "timer"))?,
            report: overridden(intern!(py, "report"))?,
            scan_request: overridden(intern!(py, "scan_request"))?,
            done: overridden(intern!(py, "done"))?,
            object: object.unbind(),
        })
    }
}

impl Host {
    pub fn new(class: Arc<Class>) -> Self {
        Self { class, instance: None }
    }

    /// Calls a handler with what has happened, unless the class leaves it out.
    fn tell(
        &self,
        node: &mut ble_des::Node<'_>,
        handler: fn(&Instance) -> &Option<Py<PyAny>>,
        news: impl FnOnce(Python<'_>) -> PyResult<Py<PyAny>>,
    ) -> Handled {
        let Some(instance) = &self.instance else { return Ok(()) };
        let Some(handler) = handler(instance) else { return Ok(()) };
        Ok(Node::lend(node, |node| {
            turns::call(|py| handler.call1(py, (&instance.object, node, news(py)?)).map(drop))
        })?)
    }
}

impl Protocol for Host {
    fn start(&mut self, node: &mut ble_des::Node<'_>) -> Handled {
        let start = |py: Python<'_>, node: Node| {
            let instance = self.class.instance(py)?;
            let object = instance.object.bind(py);
            object.get_type().call_method1(intern!(py, "start"), (object, node))?;
            Ok(instance)
        };
        self.instance = Some(Node::lend(node, |node| turns::call(|py| start(py, node)))?);
        Ok(())
    }

    fn timer(&mut self, node: &mut ble_des::Node<'_>, timer: TimerId) -> Handled {
        self.tell(node, |it| &it.timer, |py| timer.0.into_py_any(py))
    }

    fn report(&mut self, node: &mut ble_des::Node<'_>, report: ble_des::Report<'_>) -> Handled {
        self.tell(node, |it| &it.report, |py| Report::of(py, report).into_py_any(py))
    }

    fn scan_request(
        &mut self,
        node: &mut ble_des::Node<'_>,
        request: ble_des::Report<'_>,
    ) -> Handled {
        self.tell(node, |it| &it.scan_request, |py| Report::of(py, request).into_py_any(py))
    }

    fn done(&mut self, node: &mut ble_des::Node<'_>, done: ble_des::Done) -> Handled {
        self.tell(node, |it| &it.done, |py| Done::try_from(done)?.into_py_any(py))
    }
}
