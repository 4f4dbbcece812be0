package train

import (
	"math"

	"github.com/pddlvm/pddlvm/core/basis"
	"github.com/pddlvm/pddlvm/core/fit"
	"github.com/pddlvm/pddlvm/core/sample"
)

// regress fits the equations to more and more systems, for as long as that pays.
func (r *equationsRun) regress(equations *fit.Equations) error {
	const (
		spare, growth = 8, 3 // systems beyond the inputs at first; and from one fit to the next
		most          = 2400
		memoryShare   = 0.1
		realGain      = 0.7
		hopeless      = 0.1 // a usual error after the first fit
		fitGrowth     = 1.5 // the power of the systems by which a fit's time grows
	)
	source, err := sample.NewSystems(r.sampler(), equations.Basis, r.solves.Cases)
	if err != nil {
		return err
	}
	inputs, end := float64(r.inputs()), r.deadline(systemsShare)
	closing := r.closingSeconds(equations.Basis.Size())
	wanted, fitSeconds, fitted := int(inputs*8/7)+2*spare, 0.0, 1
	if r.hint.Degree == 0 {
		wanted *= 2
	}
	for {
		late := func() bool {
			fitting := fitSeconds * math.Pow(float64(equations.Len())/float64(fitted), fitGrowth)
			return equations.Len() >= spare && (end.Left() < fitting || r.deadline(1).Left() < fitting+closing)
		}
		if err := r.addSystems(equations, source, wanted, late); err != nil {
			return err
		}
		if equations.Len() < spare || 10*equations.Len() < 11*fitted {
			return nil
		}
		began, before := r.Clock.Seconds(), r.fitted
		now := equations.Learn()
		r.Machine.Team.Sync()
		fitSeconds, fitted, r.systems = r.Clock.Seconds()-began, equations.Len(), equations.Len()
		if before == nil || now.Error < before.Error {
			r.adopt(now)
			r.saveIfDue(r)
		}
		stalled := before != nil && now.Error > realGain*before.Error && fitted > 2*growth*r.inputs()
		if wanted = growth * fitted; 2*wanted > most { // a further fit would be of hardly more
			wanted = most
		}
		wanted = min(wanted, int(memoryShare*r.room/equations.Bytes()))
		onTrial := before == nil && r.startRival != nil && r.hint.Degree == 0
		lost := onTrial && now.UsualError > max(hopeless, nearBasis*now.BasisError)
		if now.Exact || stalled || lost || wanted <= fitted {
			return r.Poll()
		}
	}
}

// addSystems gives the equations so many in all, unless it gets late or the host fails nearly everywhere.
func (r *equationsRun) addSystems(
	equations *fit.Equations, source *sample.Systems, wanted int, late func() bool,
) error {
	const mostTries = 4 // for each system
	var waiting []basis.System
	for equations.Len() < wanted && source.Drawn < mostTries*wanted {
		if late() {
			r.hurried = true
			break
		}
		more, err := source.Next()
		if err != nil {
			return err
		}
		if waiting = append(waiting, more...); equations.Len()+len(waiting) >= sample.ShowSymmetry {
			equations.Add(waiting)
			waiting = nil
		}
	}
	return nil
}
