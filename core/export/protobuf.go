package export

import (
	"encoding/binary"

	"google.golang.org/protobuf/encoding/protowire"
)

// The messages of onnx.proto that we write. Each call names its fields in a comment.

// message is an encoded one, to which fields are appended.
type message []byte

func (m message) number(field protowire.Number, value int) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(value))
}

func (m message) bytes(field protowire.Number, data []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), data)
}

func (m message) text(field protowire.Number, texts ...string) message {
	for _, text := range texts {
		m = m.bytes(field, []byte(text))
	}
	return m
}

// The types of a tensor's entries.
const (
	onnxFloat  = 1
	onnxInt64  = 7
	onnxBool   = 9
	onnxDouble = 11
)

// The fields of a GraphProto.
const (
	graphNode        = 1
	graphName        = 2
	graphInitializer = 5
	graphInput       = 11
	graphOutput      = 12
)

func tensorProto(name string, kind int, data []byte, shape ...int) (m message) {
	for _, length := range shape {
		m = m.number(1, length) // dims
	}
	return m.number(2, kind).text(8, name).bytes(9, data) // data_type, name, raw_data
}

func int64s(values []int) (data []byte) {
	for _, value := range values {
		data = binary.LittleEndian.AppendUint64(data, uint64(value))
	}
	return data
}

// anyCases stands for the length of a batch in a shape.
const anyCases = -1

func valueInfoProto(name string, kind int, shape ...int) message {
	var dims message
	for _, length := range shape {
		dim := message{}.number(1, length) // dim_value
		if length == anyCases {
			dim = message{}.text(2, "cases") // dim_param
		}
		dims = dims.bytes(1, dim)
	}
	tensor := message{}.number(1, kind).bytes(2, dims)                  // elem_type, shape
	return message{}.text(1, name).bytes(2, message{}.bytes(1, tensor)) // name, type.tensor_type
}

func nodeProto(kind string, inputs []string, output string, attributes ...message) message {
	m := message{}.text(1, inputs...).text(2, output).text(4, kind) // input, output, op_type
	for _, attribute := range attributes {
		m = m.bytes(5, attribute)
	}
	return m
}

// Each AttributeProto has its name, its type, and its value in the field of that type.

func intAttribute(name string, value int) message {
	return message{}.text(1, name).number(20, 2).number(3, value)
}

func intsAttribute(name string, values ...int) message {
	m := message{}.text(1, name).number(20, 7)
	for _, value := range values {
		m = m.number(8, value)
	}
	return m
}

func graphAttribute(name string, graph message) message {
	return message{}.text(1, name).number(20, 5).bytes(6, graph)
}

// modelProto takes its metadata as pairs of a key and a value.
func modelProto(release string, graph message, metadata [][2]string) message {
	const irVersion, operatorSet = 7, 13 // of 2020, so that old runtimes read it too

	m := message{}.number(1, irVersion).text(2, "pddlvm").text(3, release) // ir_version, producer_name and _version
	m = m.bytes(7, graph).bytes(8, message{}.number(2, operatorSet))       // graph, opset_import.version
	for _, entry := range metadata {
		m = m.bytes(14, message{}.text(1, entry[0]).text(2, entry[1])) // metadata_props
	}
	return m
}
