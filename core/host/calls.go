package host

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/sparse"
)

// caseFailure spoils one case, such as one draw of the parameters, and leaves the others alone.
type caseFailure struct{ error }

func (f caseFailure) Unwrap() error { return f.error }

func failure(kind fault.Kind, format string, args ...any) error {
	return caseFailure{kind.Errorf(format, args...)}
}

// Unconverged returns a failure of one case that is no callback's fault.
func Unconverged(format string, args ...any) error { return failure(fault.Numerics, format, args...) }

// IsFailure reports whether err concerns one case only, so that work on others may go on.
func IsFailure(err error) bool {
	_, ok := errors.AsType[caseFailure](err)
	return ok
}

const (
	// attempts is how often a case is tried, since some hosts fail at random.
	attempts = 3
	// unwritten is a quiet NaN that no computation makes. Outputs are filled with it before a call.
	unwritten = 0x7ff8_dead_0000_0001
	// batchValues bounds the size of the arrays in one call.
	batchValues = 1 << 21
)

// batchRows returns how many solution vectors go into one call.
func (s *Session) batchRows() int { return min(max(batchValues/s.Fields.Longest(), 1), 256) }

// guarded runs a callback, which fills the rows from..to-1 of out. If some fail, it tries them one
// by one, and returns the failure of the first that keeps failing.
func (s *Session) guarded(name string, count *int64, out Vectors, batch int, call func(from, to int) error) error {
	try := func(from, to int) error {
		if err := s.Poll(); err != nil {
			return s.owners.Abort(err)
		}
		s.owners.Sync() // no rank may enter a callback that another will not
		values := out.Slice(from, to).Data
		for i := range values {
			values[i] = math.Float64frombits(unwritten)
		}
		*count += int64(to - from)
		err := refused(name, call(from, to))
		if err == nil {
			err = s.inspect(name, out.Slice(from, to))
		}
		return s.counted(s.everywhere(err))
	}
	for from := 0; from < out.Rows; from += batch {
		to := min(from+batch, out.Rows)
		if to-from > 1 {
			if err := try(from, to); err == nil {
				continue
			} else if !IsFailure(err) {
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

func retried(try func() error) (err error) {
	for range attempts {
		if err = try(); !IsFailure(err) {
			break
		}
	}
	return err
}

func (s *Session) counted(err error) error {
	if IsFailure(err) {
		s.Work.Failed++
	}
	return err
}

func refused(name string, err error) error {
	if !errors.Is(err, ErrFailed) {
		return err
	}
	return failure(fault.Host, "the %s callback failed", name)
}

func (s *Session) inspect(name string, out Vectors) error {
	at := kernel.FirstNonFinite(out.Data)
	if at < 0 {
		return nil
	}
	// A host that gives up on a case may mark one entry and leave the rest.
	if failed := slices.IndexFunc(out.Data, func(v float64) bool { return v*0 != 0 && math.Float64bits(math.Abs(v)) != unwritten }); failed >= 0 {
		at = failed
	} else {
		which := ""
		if out.Rows > 1 {
			which = fmt.Sprintf(" of case %d in a batch of %d", at/out.Cols, out.Rows)
		}
		return fault.Host.Errorf("the %s callback left entry %d%s unwritten. It must assign all %d entries of every case, and zero them before it adds to them",
			name, s.Fields.Rows.ID(at%out.Cols), which, out.Cols)
	}
	return failure(fault.Host, "the %s callback returned a value that is not finite: entry %d is %v", name, s.Fields.Rows.ID(at%out.Cols), out.Data[at])
}

// offerable keeps what is not finite away from the host, where it might trap.
func (s *Session) offerable(values []float64) error {
	if s.owners.Any(!kernel.Finite(values)) {
		return Unconverged("an iteration left the range of finite numbers")
	}
	return nil
}

// Residual returns r(u; p).
func (s *Session) Residual(u, p []float64) ([]float64, error) {
	r := make([]float64, len(u))
	return r, s.residuals(kernel.Vector(r), kernel.Vector(u), p)
}

// residuals evaluates several states at the same parameters.
func (s *Session) residuals(r, u Vectors, p []float64) error {
	if err := s.offerable(u.Data); err != nil {
		return err
	}
	repeated := kernel.New[float64](u.Rows, len(p))
	for i := range u.Rows {
		copy(repeated.Row(i), p)
	}
	batch := s.batchRows()
	if s.owners != nil { // a rank that gave up in the middle of a batch would leave the others waiting
		batch = 1
	}
	return s.guarded("residual", &s.Work.Residual, r, batch, func(from, to int) error {
		return s.Problem.Residual(u.Slice(from, to), repeated.Slice(from, to), r.Slice(from, to))
	})
}

func (s *Session) callJacobian(u, p []float64) (matrix *sparse.Matrix, err error) {
	err = retried(func() error {
		if err := s.Poll(); err != nil {
			return err
		}
		s.Work.Jacobian++
		if matrix, err = s.Problem.Jacobian(u, p); err != nil {
			return s.counted(refused("jacobian", err))
		}
		if at := kernel.FirstNonFinite(matrix.Value); at >= 0 {
			s.Work.Failed++
			return failure(fault.Host, "the jacobian callback returned a value that is not finite: entry (%d, %d) is %v",
				matrix.RowOf(at), matrix.Column[at], matrix.Value[at])
		}
		return nil
	})
	return matrix, err
}

func (s *Session) callAction(out Vectors, u, p []float64, v Vectors, transpose bool) error {
	name, count, action := "tangent", &s.Work.Tangent, s.Problem.Tangent
	if transpose {
		name, count, action = "adjoint", &s.Work.Adjoint, s.Problem.Adjoint
	}
	if err := s.offerable(v.Data); err != nil {
		return err
	}
	return s.guarded(name, count, out, s.batchRows(), func(from, to int) error {
		return action(u, p, v.Slice(from, to), out.Slice(from, to))
	})
}

func (s *Session) callPreconditioner(vectors Vectors, transpose bool) error {
	if err := s.offerable(vectors.Data); err != nil {
		return err
	}
	r := kernel.Convert[float64](vectors)
	return s.guarded("preconditioner", &s.Work.Preconditioner, vectors, s.batchRows(), func(from, to int) error {
		return s.Problem.Preconditioner(transpose, r.Slice(from, to), vectors.Slice(from, to))
	})
}
