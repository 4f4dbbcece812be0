package warning

import (
	"fmt"
	"strings"
)

// The warnings about how a run went.

// Interrupted is a run that its host or a signal stopped.
type Interrupted struct {
	Steps  int
	Solves int `json:",omitzero"` // if it was still solving
}

func (Interrupted) Code() Code { return "interrupted" }
func (w Interrupted) Text() string {
	after := fmt.Sprint(w.Steps, " steps")
	if w.Solves > 0 {
		after = fmt.Sprint(w.Solves, " solves, and before its inverse map was trained")
	}
	return "training was interrupted after " + after + ". Resume it, or train again, for the full accuracy"
}

// Diverged is a run that gave up, with the state that it had at a step.
type Diverged struct{ Step int }

func (Diverged) Code() Code { return "diverged" }
func (w Diverged) Text() string {
	return fmt.Sprintf("training diverged, and the last good state, from step %d, was kept. Lower learning_rate",
		w.Step)
}

// RolledBack is a run that diverged, and recovered.
type RolledBack struct{ Times int }

func (RolledBack) Code() Code { return "rolled_back" }
func (w RolledBack) Text() string {
	return fmt.Sprintf("training diverged %d times, and went back to the last good state with a lower rate. "+
		"Lower learning_rate", w.Times)
}

// OverBudget is a run that took far longer than it was given.
type OverBudget struct{ Seconds, Budget float64 }

func (OverBudget) Code() Code { return "over_budget" }
func (w OverBudget) Text() string {
	return fmt.Sprintf("training took %.0f s, not %g, since the least work that it needs takes longer. Raise seconds",
		w.Seconds, w.Budget)
}

// FewCores is a run whose threads inherited the binding of the host's.
type FewCores struct {
	Variable      string // that tells OpenMP to bind its threads
	Ours, Process int    // cores
}

func (FewCores) Code() Code { return "few_cores" }
func (w FewCores) Text() string {
	return fmt.Sprintf("training had only %d of %d cores, since the thread that loaded pddlvm was bound, with %s "+
		"set. Unset that, or load pddlvm before OpenMP starts. If it is meant, set threads = %d",
		w.Ours, w.Process, w.Variable, w.Ours)
}

// ToleranceMissed is a run that ended above its tolerance.
type ToleranceMissed struct{ Tolerance, Error float64 }

func (ToleranceMissed) Code() Code { return "tolerance_missed" }
func (w ToleranceMissed) Text() string {
	return fmt.Sprintf("the tolerance of %g was not reached: forward_error is %.2g. "+
		"Give a larger budget, width or tolerance", w.Tolerance, w.Error)
}

// CheckpointUnsaved is a run whose last checkpoint could not be written.
type CheckpointUnsaved struct{ Cause string }

func (CheckpointUnsaved) Code() Code { return "checkpoint_unsaved" }
func (w CheckpointUnsaved) Text() string {
	return "the checkpoint was not saved: " + w.Cause
}

// Unfinished is the model in a checkpoint.
type Unfinished struct{}

func (Unfinished) Code() Code { return "unfinished" }
func (Unfinished) Text() string {
	return "this is a checkpoint: its accuracy is not measured, and its error bars are not calibrated. " +
		"Resume the training to finish it"
}

// FailedDraws counts the draws at which the host failed.
type FailedDraws struct {
	Failed, Tried int
	Examples      []string
}

func (FailedDraws) Code() Code { return "failed_draws" }
func (w FailedDraws) Text() string {
	return w.Finding() + ". Those draws were dropped, and answers near them are not to be trusted"
}

// Finding is the part of the text that also holds when there is no model.
func (w FailedDraws) Finding() string {
	return fmt.Sprintf("the host failed at %d of %d draws, such as %s. Narrow the priors to where the host works, "+
		"or mend it there", w.Failed, w.Tried, strings.Join(w.Examples, "; "))
}

// UnconvergedDraws counts the draws at which no solution was found.
type UnconvergedDraws struct {
	Unconverged, Tried int
	Examples           []string
}

func (UnconvergedDraws) Code() Code { return "unconverged_draws" }
func (w UnconvergedDraws) Text() string {
	return fmt.Sprintf("no solution was found at %d of %d draws, such as %s. Check that there is one at those "+
		"parameters. If not, narrow the priors to leave them out",
		w.Unconverged, w.Tried, strings.Join(w.Examples, "; "))
}

// DoubtfulCells is a mesh of which no true picture can be drawn.
type DoubtfulCells struct{ Doubt string }

func (DoubtfulCells) Code() Code     { return "doubtful_cells" }
func (w DoubtfulCells) Text() string { return "the mesh cannot be drawn: " + w.Doubt }
