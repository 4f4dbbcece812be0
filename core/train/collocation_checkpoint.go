package train

func (r *collocationRun) saveCheckpoint() error {
	if r.options.Checkpoint == "" {
		return nil
	}
	parts, err := r.soFar()
	if err != nil {
		return err
	}
	a, steps := r.newCheckpoint(parts, r.summary(parts, stopRunning))
	r.state.Seconds, r.state.Steps = r.seconds(), steps
	a.PutJSON(checkpointKey, r.state)
	putCases(a, r.estimated)
	return r.write(a)
}

func (r *collocationRun) restore(saved checkpoint) error {
	a, parts, identity := saved.archive, saved.model.Parts, r.state.Identity
	a.GetJSON(checkpointKey, &r.state)
	a.Require(r.state.AlphaStop == "" || len(r.state.Noise) == parts.Vectors.Rows, "its scales are missing")
	if err := a.Err(); err != nil {
		return r.damaged(err)
	}
	if r.state.Identity != identity {
		return r.cannotResume("its problem has other equations or conditions")
	}
	if r.earlierSeconds = r.state.Seconds; r.state.AlphaStop != "" {
		r.estimated = getCases(a, len(parts.Space.Entries), parts.Dofs())
		r.beginBeta(parts)
	} else if err := r.beginAlpha(); err != nil {
		return err
	}
	if r.estimator != nil {
		r.restoreLearners(a, r.state.Steps)
	}
	if err := a.Err(); err != nil {
		return r.damaged(err)
	}
	return nil
}
