// Package umbridge serves one model over HTTP, by version 1.0 of the UM-Bridge protocol.
//
// It is part of pddlvm's implementation, not of its interface.
package umbridge

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"runtime"
	"slices"
	"time"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// Model has one input. Its functions get finite vectors of the right lengths, from any number of goroutines.
type Model struct {
	Name        string
	InputSize   int
	OutputSizes []int
	Evaluate    func(input []float64) ([][]float64, error)
	// Gradient and ApplyJacobian are those of the first output.
	Gradient, ApplyJacobian func(input, vector []float64) ([]float64, error)
}

// NewServer returns one that gives a request so long to arrive, and as long again to be answered.
func NewServer(m Model, timeout time.Duration) *http.Server {
	const mostHeaderBytes, spareBytes, bytesPerNumber = 1 << 16, 1 << 20, 64
	h := &handler{
		Model: m, turns: make(chan struct{}, runtime.GOMAXPROCS(0)), timeout: timeout,
		mostBytes: spareBytes + bytesPerNumber*int64(2*m.InputSize+m.OutputSizes[0]),
	}
	return &http.Server{Handler: h, ReadTimeout: timeout, WriteTimeout: 3 * timeout, MaxHeaderBytes: mostHeaderBytes}
}

type handler struct {
	Model
	mostBytes int64
	timeout   time.Duration
	turns     chan struct{} // bounds the queries, and so the memory, at any moment
}

// refusal is an error as the protocol has it.
type refusal struct {
	Type    string `json:"type"`
	Message string `json:"message"`
	status  int
}

func (r *refusal) Error() string { return r.Message }

// The protocol's types of error.
const (
	invalidInput  = "InvalidInput"
	invalidOutput = "InvalidOutput"
	modelNotFound = "ModelNotFound"
	unsupported   = "UnsupportedFeature"
)

func refuse(kind, format string, args ...any) *refusal {
	return &refusal{kind, fmt.Sprintf(format, args...), http.StatusBadRequest}
}

func (r *refusal) with(status int) *refusal {
	r.status = status
	return r
}

// number is NaN for a null, which would otherwise be read as 0.
type number float64

func (n *number) UnmarshalJSON(text []byte) error {
	*n = number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// request has the keys of every endpoint. A config is allowed, and means nothing.
type request struct {
	Name   string     `json:"name"`
	Input  [][]number `json:"input"`
	OutWrt *int       `json:"outWrt"`
	InWrt  *int       `json:"inWrt"`
	Sens   []number   `json:"sens"`
	Vec    []number   `json:"vec"`
}

type object = map[string]any

// posted are the endpoints that take a POST.
var posted = []string{
	"/InputSizes", "/OutputSizes", "/ModelInfo", "/Evaluate", "/Gradient", "/ApplyJacobian", "/ApplyHessian",
}

func (h *handler) post(endpoint string, r request) (object, error) {
	switch endpoint {
	case "/InputSizes":
		return object{"inputSizes": []int{h.InputSize}}, nil
	case "/OutputSizes":
		return object{"outputSizes": h.OutputSizes}, nil
	case "/ModelInfo":
		support := object{"Evaluate": true, "Gradient": true, "ApplyJacobian": true, "ApplyHessian": false}
		return object{"support": support}, nil
	case "/Evaluate":
		return h.evaluate(r)
	case "/Gradient":
		return h.derivative(r, h.Gradient, "sens", r.Sens, h.OutputSizes[0])
	case "/ApplyJacobian":
		return h.derivative(r, h.ApplyJacobian, "vec", r.Vec, h.InputSize)
	}
	return nil, refuse(unsupported, "The model has no second derivatives. Take differences of its Gradient.")
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var answer object
	err := fault.Recovered(func() (err error) {
		answer, err = h.answer(w, r)
		return err
	})
	w.Header().Set("Content-Type", "application/json")
	if err != nil {
		refused, known := errors.AsType[*refusal](err)
		if !known {
			refused = refuse(invalidOutput, "%v", err).with(http.StatusInternalServerError)
		}
		w.WriteHeader(refused.status)
		answer = object{"error": refused}
	}
	_ = json.NewEncoder(w).Encode(answer) // it fails only if the client has gone
}

func (h *handler) answer(w http.ResponseWriter, r *http.Request) (object, error) {
	switch {
	case r.URL.Path == "/Info":
		return object{"protocolVersion": json.Number("1.0"), "models": []string{h.Name}}, nil
	case !slices.Contains(posted, r.URL.Path):
		return nil, refuse(unsupported, "There is no endpoint %.80q. This server speaks UM-Bridge 1.0: begin at /Info.",
			r.URL.Path).with(http.StatusNotFound)
	case r.Method != http.MethodPost:
		w.Header().Set("Allow", http.MethodPost)
		return nil, refuse(invalidInput, "%s takes a POST.", r.URL.Path).with(http.StatusMethodNotAllowed)
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, h.mostBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, refuse(invalidInput, "The request has more than %d bytes, which is more than this model's "+
			"vectors need. Send one case.", h.mostBytes).with(http.StatusRequestEntityTooLarge)
	} else if err != nil {
		return nil, refuse(invalidInput, "The request did not arrive whole within %v.", h.timeout).
			with(http.StatusRequestTimeout)
	}
	select {
	case h.turns <- struct{}{}:
		defer func() { <-h.turns }()
	case <-time.After(h.timeout):
		return nil, refuse(invalidOutput, "The server was busy for %v. Send fewer requests at a time.", h.timeout).
			with(http.StatusServiceUnavailable)
	}
	var asked request
	if err := json.Unmarshal(body, &asked); err != nil {
		return nil, refuse(invalidInput, "The request is not the protocol's JSON, with finite numbers: %.200s.", err)
	}
	if asked.Name != h.Name {
		return nil, refuse(modelNotFound, "There is no model %.80q. The only one is %q.", asked.Name, h.Name)
	}
	return h.post(r.URL.Path, asked)
}

func vectorOf(key string, numbers []number, size int) (vector []float64, err error) {
	for _, n := range numbers {
		vector = append(vector, float64(n))
	}
	if len(vector) != size {
		return nil, refuse(invalidInput, "%s has %d numbers, but needs %d.", key, len(vector), size)
	}
	if at := kernel.FirstNonFinite(vector); at >= 0 {
		return nil, refuse(invalidInput, "Entry %d of %s is null, but must be a number.", at, key)
	}
	return vector, nil
}

func (h *handler) inputOf(r request) ([]float64, error) {
	if len(r.Input) != 1 {
		return nil, refuse(invalidInput, "input has %d vectors, but needs one of %d.", len(r.Input), h.InputSize)
	}
	return vectorOf("input", r.Input[0], h.InputSize)
}

func checkOutput(vectors ...[]float64) error {
	if slices.ContainsFunc(vectors, func(v []float64) bool { return !kernel.Finite(v) }) {
		return errors.New("the answer is not finite. Ask within the trained range")
	}
	return nil
}

func (h *handler) evaluate(r request) (object, error) {
	input, err := h.inputOf(r)
	if err != nil {
		return nil, err
	}
	output, err := h.Evaluate(input)
	return object{"output": output}, errors.Join(err, checkOutput(output...))
}

// derivative answers with a product with the vector under that key.
func (h *handler) derivative(r request, product func(input, vector []float64) ([]float64, error),
	key string, numbers []number, size int) (object, error) {
	input, err := h.inputOf(r)
	switch {
	case err != nil:
		return nil, err
	case r.InWrt == nil || *r.InWrt != 0:
		return nil, refuse(invalidInput, "inWrt must be 0, as the model has one input.")
	case r.OutWrt == nil || *r.OutWrt < 0 || *r.OutWrt >= len(h.OutputSizes):
		return nil, refuse(invalidInput, "outWrt must number one of the %d outputs, from 0.", len(h.OutputSizes))
	case *r.OutWrt > 0:
		return nil, refuse(unsupported, "Only the first output has derivatives. Give 0 as outWrt.")
	}
	vector, err := vectorOf(key, numbers, size)
	if err != nil {
		return nil, err
	}
	output, err := product(input, vector)
	return object{"output": output}, errors.Join(err, checkOutput(output))
}
