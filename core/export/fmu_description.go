package export

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"path"
	"strings"

	"github.com/pddlvm/pddlvm/internal/version"
)

// fmuDescription is modelDescription.xml, in the order of its schema.
type fmuDescription struct {
	XMLName     xml.Name `xml:"fmiModelDescription"`
	FMIVersion  string   `xml:"fmiVersion,attr"`
	ModelName   string   `xml:"modelName,attr"`
	GUID        string   `xml:"guid,attr"`
	Description string   `xml:"description,attr"`
	Tool        string   `xml:"generationTool,attr"`

	CoSimulation    coSimulation
	Categories      []named      `xml:"LogCategories>Category"`
	Experiment      experiment   `xml:"DefaultExperiment"`
	Variables       []variable   `xml:"ModelVariables>ScalarVariable"`
	Outputs         []fmuUnknown `xml:"ModelStructure>Outputs>Unknown"`
	InitialUnknowns []fmuUnknown `xml:"ModelStructure>InitialUnknowns>Unknown"`
}

type coSimulation struct {
	Identifier   string  `xml:"modelIdentifier,attr"`
	AnySteps     bool    `xml:"canHandleVariableCommunicationStepSize,attr"`
	OwnMemory    bool    `xml:"canNotUseMemoryManagementFunctions,attr"`
	CopiesState  bool    `xml:"canGetAndSetFMUstate,attr"`
	EncodesState bool    `xml:"canSerializeFMUstate,attr"`
	Sources      []named `xml:"SourceFiles>File"`
}

type named struct {
	Name string `xml:"name,attr"`
}

type experiment struct {
	Start float64 `xml:"startTime,attr"`
	Stop  float64 `xml:"stopTime,attr"`
	Step  float64 `xml:"stepSize,attr,omitempty"`
}

type variable struct {
	Name        string `xml:"name,attr"`
	Reference   int    `xml:"valueReference,attr"`
	Description string `xml:"description,attr,omitempty"`
	Causality   string `xml:"causality,attr"`
	Variability string `xml:"variability,attr"`

	Real    *fmuReal
	Integer *struct{}
}

type fmuReal struct {
	Start *float64 `xml:"start,attr"`
}

// fmuUnknown numbers a variable from 1. With no list of dependencies, it depends on every input.
type fmuUnknown struct {
	Index int `xml:"index,attr"`
}

func describeFMU(q query, guid string, sources []member) ([]byte, error) {
	m := q.model
	d := fmuDescription{
		FMIVersion: "2.0", GUID: guid, Tool: "pddlvm " + version.Number,
		ModelName:    cmp.Or(strings.Join(strings.Fields(m.Name), " "), q.name),
		Description:  "A surrogate of a steady solution: its outputs follow its inputs at once.",
		CoSimulation: coSimulation{q.name, true, true, true, true, nil},
		Categories:   []named{{"logStatusError"}},
		Experiment:   experiment{Stop: 1},
		Variables:    variablesOf(q),
	}
	if times := m.Times(); len(times) > 1 {
		first, last := times[0], times[len(times)-1]
		d.Experiment = experiment{first, last, (last - first) / float64(len(times)-1)}
		d.Description = "A surrogate of a run in time: its outputs are as if its inputs had held from the start."
	}
	for _, source := range sources {
		d.CoSimulation.Sources = append(d.CoSimulation.Sources, named{path.Base(source.path)})
	}
	for index := q.P.Cols + 1; index <= len(d.Variables); index++ {
		d.Outputs = append(d.Outputs, fmuUnknown{index})
	}
	d.InitialUnknowns = d.Outputs
	text, err := xml.MarshalIndent(d, "", "  ")
	return []byte(xml.Header + string(text) + "\n"), err
}

// variablesOf returns the inputs, the means, the standard deviations and the status. An output whose name is taken,
// as by a sensor that is repeated, gains a number.
func variablesOf(q query) (variables []variable) {
	m := q.model
	taken := map[string]bool{"status": true}
	add := func(name, description, causality string, start *float64) {
		variables = append(variables, variable{
			Name: name, Reference: len(variables), Description: description,
			Causality: causality, Variability: "continuous", Real: &fmuReal{start},
		})
	}
	for i, start := range startsOf(m) {
		e := m.Space.Declared().Entries[i]
		low, high := e.TrainedRange()
		taken[e.Name] = true
		add(e.Name, fmt.Sprintf("%s prior, from %.6g to %.6g", e.Prior, low, high), "input", &start)
	}
	var names []string
	for _, sensor := range m.SensorNames() {
		name := sensor
		for count := 2; taken[name] || taken[name+"_std"]; count++ {
			name = fmt.Sprint(sensor, "_", count)
		}
		taken[name], taken[name+"_std"] = true, true
		names = append(names, name)
		add(name, "", "output", nil)
	}
	for _, name := range names {
		add(name+"_std", "the standard deviation of "+name, "output", nil)
	}
	return append(variables, variable{
		Name: "status", Description: "0: ok; 1: an input is not finite; 2: outside the trained range or times; " +
			"5: the solver failed near here",
		Causality: "output", Variability: "discrete", Integer: &struct{}{},
	})
}
