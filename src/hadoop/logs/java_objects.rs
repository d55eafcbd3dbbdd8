//! Just enough of Java's object serialization to read an IndexedFile's index.
//!
//! Each object is passed to a callback with its string and long fields. References between objects
//! are dropped, so only the strings and classes that the stream may refer back to stay in memory.

use std::io::{self, Read};
use std::rc::Rc;

use super::binary::{self, corrupt};

const STREAM_HEADER: [u8; 4] = [0xAC, 0xED, 0, 5];
const NULL: u8 = 0x70;
const REFERENCE: u8 = 0x71;
const CLASS: u8 = 0x72;
const OBJECT: u8 = 0x73;
const STRING: u8 = 0x74;
const BLOCK: u8 = 0x77;
const END_OF_BLOCKS: u8 = 0x78;
const ENUM: u8 = 0x7E;
const FIRST_HANDLE: u32 = 0x7E_0000;
/// The flag of a class that writes further content after its fields, as collections do.
const HAS_WRITE_METHOD: u8 = 0x01;
const MAX_DEPTH: usize = 32;

/// One deserialized object's fields, by name.
#[derive(Default)]
pub struct Object {
    fields: Vec<(Rc<str>, Value)>,
}

impl Object {
    pub fn text(&self, name: &str) -> Option<&str> {
        match self.field(name)? {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn long(&self, name: &str) -> Option<i64> {
        match self.field(name)? {
            Value::Long(number) => Some(*number),
            _ => None,
        }
    }

    fn field(&self, name: &str) -> Option<&Value> {
        self.fields.iter().find(|(own, _)| **own == *name).map(|(_, value)| value)
    }
}

#[derive(Clone)]
enum Value {
    Text(Rc<str>),
    Long(i64),
    Class(Rc<Class>),
    Other,
}

struct Class {
    /// Each field's type code and name.
    fields: Vec<(u8, Rc<str>)>,
    has_write_method: bool,
    parent: Option<Rc<Class>>,
    /// How many superclasses it has. This is limited, because reading an object recurses through
    /// them.
    ancestors: usize,
}

/// Calls `on_object` for each object in the stream, inner ones first.
pub fn visit(mut input: impl Read, on_object: impl FnMut(Object)) -> io::Result<()> {
    if binary::array(&mut input)? != STREAM_HEADER {
        return Err(corrupt("its index is not a Java object"));
    }
    Parser { input, on_object, handles: Vec::new(), depth: 0 }.value().map(drop)
}

struct Parser<R, F> {
    input: R,
    on_object: F,
    /// The values that a later reference can name, in the order in which the stream numbered them.
    handles: Vec<Value>,
    depth: usize,
}

impl<R: Read, F: FnMut(Object)> Parser<R, F> {
    fn value(&mut self) -> io::Result<Value> {
        let tag = self.byte()?;
        self.tagged_value(tag)
    }

    fn tagged_value(&mut self, tag: u8) -> io::Result<Value> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(corrupt("its index is nested too deeply"));
        }
        let value = match tag {
            NULL => Value::Other,
            REFERENCE => self.reference()?,
            CLASS => self.class()?,
            OBJECT => self.object()?,
            STRING => {
                let text = Value::Text(binary::java_text(&mut self.input)?.into());
                self.handles.push(text.clone());
                text
            }
            ENUM => {
                let _class = self.value()?;
                self.handles.push(Value::Other);
                self.value()?
            }
            _ => return Err(corrupt("its index holds an unknown kind of value")),
        };
        self.depth -= 1;
        Ok(value)
    }

    fn reference(&mut self) -> io::Result<Value> {
        let handle = u32::from_be_bytes(binary::array(&mut self.input)?);
        let known =
            handle.checked_sub(FIRST_HANDLE).and_then(|index| self.handles.get(index as usize));
        known.cloned().ok_or_else(|| corrupt("its index refers to nothing"))
    }

    fn class(&mut self) -> io::Result<Value> {
        let _name = binary::java_text(&mut self.input)?;
        let _version: [u8; 8] = binary::array(&mut self.input)?;
        // The class gets its handle before the strings inside it get theirs.
        let handle = self.handles.len();
        self.handles.push(Value::Other);

        let has_write_method = self.byte()? & HAS_WRITE_METHOD != 0;
        let mut fields = Vec::new();
        for _ in 0..u16::from_be_bytes(binary::array(&mut self.input)?) {
            let code = self.byte()?;
            fields.push((code, binary::java_text(&mut self.input)?.into()));
            if matches!(code, b'L' | b'[') {
                let _field_class = self.value()?;
            }
        }
        self.extra_content()?;
        let parent = match self.value()? {
            Value::Class(parent) => Some(parent),
            _ => None,
        };
        let ancestors = parent.as_ref().map_or(0, |parent| parent.ancestors + 1);
        if ancestors > MAX_DEPTH {
            return Err(corrupt("its index has a class with too many superclasses"));
        }

        let class = Value::Class(Rc::new(Class { fields, has_write_method, parent, ancestors }));
        self.handles[handle] = class.clone();
        Ok(class)
    }

    fn object(&mut self) -> io::Result<Value> {
        let Value::Class(class) = self.value()? else {
            return Err(corrupt("its index holds an object without a class"));
        };
        self.handles.push(Value::Other);
        let mut object = Object::default();
        self.fields(&class, &mut object)?;
        (self.on_object)(object);
        Ok(Value::Other)
    }

    /// Reads the values of the fields of `class` into `object`, those of its superclasses first.
    fn fields(&mut self, class: &Class, object: &mut Object) -> io::Result<()> {
        if let Some(parent) = &class.parent {
            self.fields(parent, object)?;
        }
        for (code, name) in &class.fields {
            let value = match code {
                b'L' | b'[' => self.value()?,
                b'J' => Value::Long(i64::from_be_bytes(binary::array(&mut self.input)?)),
                b'B' | b'Z' => self.skip(1)?,
                b'C' | b'S' => self.skip(2)?,
                b'F' | b'I' => self.skip(4)?,
                b'D' => self.skip(8)?,
                _ => return Err(corrupt("its index holds an unknown kind of field")),
            };
            object.fields.push((name.clone(), value));
        }
        if class.has_write_method {
            self.extra_content()?;
        }
        Ok(())
    }

    /// Reads the raw blocks and objects that follow a class or its fields, up to their end mark. A
    /// collection's elements are stored here.
    fn extra_content(&mut self) -> io::Result<()> {
        loop {
            match self.byte()? {
                END_OF_BLOCKS => return Ok(()),
                BLOCK => {
                    let length = self.byte()?;
                    self.skip(length.into())?
                }
                tag => self.tagged_value(tag)?,
            };
        }
    }

    fn skip(&mut self, length: u64) -> io::Result<Value> {
        binary::skip(&mut self.input, length).map(|()| Value::Other)
    }

    fn byte(&mut self) -> io::Result<u8> {
        binary::array(&mut self.input).map(u8::from_be_bytes)
    }
}
