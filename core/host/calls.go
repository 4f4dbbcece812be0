package host

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// Calls runs the host's callbacks. It batches and counts the calls, retries those that fail, and refuses outputs
// that are unwritten or not finite.
type Calls struct {
	Work Work
	// Poll runs before each callback. An error from it ends the work.
	Poll   func() error
	Values *Values

	layout
}

const (
	// attempts is how often a case is tried, since some hosts fail at random.
	attempts = 3
	// unwritten is a quiet NaN that no computation makes. Outputs are filled with it before a call.
	unwritten = 0x7ff8_dead_0000_0001
	// batchValues and batchCases bound the size of the arrays in one call.
	batchValues = 1 << 21
	batchCases  = 256
)

// batchRows returns how many solution vectors go into one call.
func (c *Calls) batchRows() int { return min(max(batchValues/c.fields.Longest(), 1), batchCases) }

// guarded runs a callback, which fills the rows from..to-1 of out. If some fail, it tries them one
// by one, and returns the failure of the first that keeps failing.
func (c *Calls) guarded(name string, count *int64, out Vectors, batch int, call func(from, to int) error) error {
	try := func(from, to int) error {
		if err := c.enter(); err != nil {
			return err
		}
		values := out.Slice(from, to).Data
		for i := range values {
			values[i] = math.Float64frombits(unwritten)
		}
		*count += int64(to - from)
		err := refused(name, call(from, to))
		if err == nil {
			err = c.inspect(name, out.Slice(from, to))
		}
		return c.counted(c.shareFailure(err))
	}
	for from := 0; from < out.Rows; from += batch {
		to := min(from+batch, out.Rows)
		if to-from > 1 {
			err := try(from, to)
			if err == nil {
				continue
			}
			if !IsFailure(err) {
				return err
			}
		}
		for i := from; i < to; i++ {
			if err := retried(func() error { return try(i, i+1) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// enter comes before a callback. No rank may enter one that another will not.
func (c *Calls) enter() error {
	if err := c.Poll(); err != nil {
		return c.owners.Abort(err)
	}
	c.owners.Sync()
	return nil
}

func retried(try func() error) (err error) {
	for range attempts {
		if err = try(); !IsFailure(err) {
			break
		}
	}
	return err
}

func (c *Calls) counted(err error) error {
	if IsFailure(err) {
		c.Work.Failed++
	}
	return err
}

func refused(name string, err error) error {
	if !errors.Is(err, ErrFailed) {
		return err
	}
	return failure(fault.Host, "the %s callback failed", name)
}

// inspect refuses an output that is not finite, or that the callback left partly unwritten.
func (c *Calls) inspect(name string, out Vectors) error {
	first := kernel.FirstNonFinite(out.Data)
	if first < 0 {
		return nil
	}
	// A host that gives up on a case may mark one entry and leave the rest.
	marked := func(v float64) bool { return v*0 != 0 && math.Float64bits(math.Abs(v)) != unwritten }
	if at := slices.IndexFunc(out.Data, marked); at >= 0 {
		return failure(fault.Host, "the %s callback returned a value that is not finite: %s is %v",
			name, c.fields.Entry(c.fields.Rows.ID(at%out.Cols)), out.Data[at])
	}
	which := ""
	if out.Rows > 1 {
		which = fmt.Sprintf(" of case %d in a batch of %d", first/out.Cols, out.Rows)
	}
	return fault.Host.Errorf("the %s callback left %s%s unwritten. "+
		"It must assign all %d entries of every case, and zero them before it adds to them",
		name, c.fields.Entry(c.fields.Rows.ID(first%out.Cols)), which, out.Cols/c.fields.Parts())
}

// requireFinite keeps what is not finite away from the host, where it might trap.
func (c *Calls) requireFinite(values []float64) error {
	if c.owners.Any(!kernel.Finite(values)) {
		return Unconverged("an iteration left the range of finite numbers")
	}
	return nil
}

// Residual returns r(u; p).
func (c *Calls) Residual(u, p []float64) ([]float64, error) {
	r := make([]float64, len(u))
	return r, c.residuals(kernel.Vector(r), kernel.Vector(u), p)
}

// residuals evaluates several states at the same parameters.
func (c *Calls) residuals(r, u Vectors, p []float64) error {
	if err := c.requireFinite(u.Data); err != nil {
		return err
	}
	values := c.Values.Of(p)
	batch := min(c.batchRows(), max(batchValues/len(values), 1))
	repeated := kernel.New[float64](min(u.Rows, batch), len(values))
	for i := range repeated.Rows {
		copy(repeated.Row(i), values)
	}
	if c.owners != nil { // a rank that gave up in the middle of a batch would leave the others waiting
		batch = 1
	}
	return c.guarded("residual", &c.Work.Residual, r, batch, func(from, to int) error {
		return c.problem.Residual(u.Slice(from, to), repeated.Slice(0, to-from), r.Slice(from, to))
	})
}

func (c *Calls) callJacobian(u, p []float64) (matrix *sparse.Matrix, err error) {
	err = retried(func() error {
		if err := c.Poll(); err != nil {
			return err
		}
		c.Work.Jacobian++
		if matrix, err = c.problem.Jacobian(u, c.Values.Of(p)); err != nil {
			return c.counted(refused("jacobian", err))
		}
		if at := kernel.FirstNonFinite(matrix.Value); at >= 0 {
			c.Work.Failed++
			entry, sign := c.fields.MatrixEntry(matrix.RowOf(at), int(matrix.Column[at]))
			return failure(fault.Host, "the jacobian callback returned a value that is not finite: %s is %v",
				entry, sign*matrix.Value[at])
		}
		return nil
	})
	return matrix, err
}

func (c *Calls) callAction(out Vectors, u, p []float64, v Vectors, transpose bool) error {
	name, count, action := "tangent", &c.Work.Tangent, c.problem.Tangent
	if transpose {
		name, count, action = "adjoint", &c.Work.Adjoint, c.problem.Adjoint
	}
	if err := c.requireFinite(v.Data); err != nil {
		return err
	}
	return c.guarded(name, count, out, c.batchRows(), func(from, to int) error {
		return action(u, c.Values.Of(p), v.Slice(from, to), out.Slice(from, to))
	})
}

func (c *Calls) callPreconditioner(vectors Vectors, transpose bool) error {
	if err := c.requireFinite(vectors.Data); err != nil {
		return err
	}
	r := kernel.Convert[float64](vectors)
	return c.guarded("preconditioner", &c.Work.Preconditioner, vectors, c.batchRows(), func(from, to int) error {
		return c.problem.Preconditioner(transpose, r.Slice(from, to), vectors.Slice(from, to))
	})
}

// shareFailure makes a failure on any rank that holds rows one on all, and ends them at any other error.
func (c *Calls) shareFailure(err error) error {
	if c.owners == nil {
		return err
	}
	own, err := OutcomeOf(err)
	_ = c.owners.Abort(err)
	if !c.owners.Any(own.Kind != 0) {
		return nil
	}
	all := ranks.Gather(c.owners, own)
	rank := slices.IndexFunc(all, func(o Outcome) bool { return o.Kind != 0 })
	return fmt.Errorf("on rank %d, %w", rank, all[rank].Err())
}
