package sample

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/host"
	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/core/spec"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// An entry of a linear host's matrix, or of its load, shows the material or the source at one place. Where that is a
// lognormal field, the entry is nearly the exponential of a linear function of the inputs, and the whole equations
// are sums of a few hundred such.

// Rates returns model.Terms.Rates for some entries that are such exponentials. There may be none.
//
// The rates are slopes at the prior's centre. A regression on draws would add to each a small error of its own, which
// no sum of the others could cancel.
func (h Host) Rates() (model.Batch, error) {
	const (
		step      = 0.02 // of an input
		checks    = 12   // draws
		mostLeft  = 0.1  // of a logarithm's variance
		leastMove = 1e-6 // a logarithm that varies by less is constant
	)
	inputs, rng := h.inputs(), spec.StreamBasis.Rand(h.Options.Seed, 1)
	rates, centre := kernel.New[float64](0, inputs+1), h.space().Centre()
	points := [][]float64{centre}
	for input, entry := range h.space().Select(spec.Varying) {
		p, coordinate := slices.Clone(centre), h.Priors.Coordinate(input)
		p[entry] = coordinate.Value(coordinate.Of(p[entry]) + step)
		points = append(points, p)
	}
	for range checks {
		points = append(points, h.space().Draw(rng))
	}
	logs, err := h.logarithmsAt(points, rng)
	if err != nil {
		return rates, ignoreFailure(err)
	}
	origin, moves := h.Priors.Exact(centre), kernel.New[float64](0, inputs)
	for _, p := range points[1+inputs:] {
		moves.Append(floats.SubTo(make([]float64, inputs), h.Priors.Exact(p), origin))
	}
	var misfits []float64
	for j := range logs.Rows {
		changes := logs.Row(j)[1:]
		floats.AddConst(-logs.Row(j)[0], changes)
		rate, seen := floats.ScaleTo(make([]float64, inputs), 1/step, changes[:inputs]), changes[inputs:]
		misfit := math.Pow(floats.Distance(kernel.ProductT(kernel.Vector(rate), moves).Data, seen, 2), 2)
		if moved := floats.Dot(seen, seen); moved > leastMove*checks && misfit < mostLeft*moved {
			rates.Append(append(rate, -floats.Dot(rate, origin)))
			misfits = append(misfits, misfit)
		}
	}
	return purest(rates, misfits), nil
}

// purest leaves out each row of rates that has a clearly better one close by. An entry that one element alone
// adds to is a purer exponential than its neighbour on the diagonal, which is a sum over several.
func purest(rates model.Batch, misfits []float64) model.Batch {
	const neighbours, clearly, together, rounding = 8, 2, 256, 1e-12
	kept, lengths, order := kernel.New[float64](0, rates.Cols), make([]float64, rates.Rows), []int{}
	for i := range lengths {
		lengths[i] = floats.Dot(rates.Row(i), rates.Row(i))
	}
	var products model.Batch
	for i := range rates.Rows {
		if i%together == 0 {
			products = kernel.ProductT(rates.Slice(i, min(i+together, rates.Rows)), rates)
		}
		distance := func(j int) float64 { return lengths[i] + lengths[j] - 2*products.Row(i % together)[j] }
		order = order[:0]
		for j := range rates.Rows { // the nearest, by insertion
			if len(order) < neighbours || distance(j) < distance(order[neighbours-1]) {
				order = append(order[:min(len(order), neighbours-1)], j)
				slices.SortFunc(order, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
			}
		}
		outdone := func(j int) bool {
			return clearly*misfits[j]+rounding < misfits[i] || (j < i && distance(j) < rounding*lengths[i])
		}
		if !slices.ContainsFunc(order, outdone) {
			kept.Append(rates.Row(i))
		}
	}
	return kept
}

// logarithmsAt returns a row for each watched entry that keeps its sign, with the logarithm of its size at each point.
func (h Host) logarithmsAt(points [][]float64, rng *rand.Rand) (model.Batch, error) {
	w := newWatch(h.Session, rng)
	if err := w.choose(points[0], rng); err != nil {
		return model.Batch{}, err
	}
	all, err := ranks.Share(h.peers(), len(points), func(i int) (result, error) { return resultOf(w.at(points[i])) })
	if err != nil {
		return model.Batch{}, err
	}
	entries := kernel.New[float64](0, len(all[0].Values))
	for _, one := range all {
		if !one.ok() {
			return model.Batch{}, one.Outcome.Err()
		}
		entries.Append(one.Values)
	}
	logs := kernel.New[float64](0, len(points))
	for row := range slices.Chunk(entries.Transposed().Data, len(points)) {
		if floats.Min(row) > 0 || floats.Max(row) < 0 {
			for i, value := range row {
				row[i] = math.Log(math.Abs(value))
			}
			logs.Append(row)
		}
	}
	return logs, nil
}

// watch reads some entries of a linear host's equations, even if it gives no matrix: the Jacobian's product with a
// comb, a few unknowns that are mostly far apart, holds their columns side by side.
type watch struct {
	session *host.Session
	combs   host.Vectors // and last the solution at the centre, whose product leads to the load
	watched []int        // in the products
}

func newWatch(s *host.Session, rng *rand.Rand) *watch {
	const teeth, sparsity = 1024, 64 // of all combs; and each has one unknown in so many at most
	dofs := s.Fields.Dofs()
	combs := min((teeth*sparsity+dofs-1)/dofs, sparsity)
	w := &watch{session: s, combs: kernel.New[float64](combs, len(s.Centre))}
	sizes := s.Fields.Spread(s.Scales.Magnitudes(s.Centre))
	for at, i := range rng.Perm(len(sizes))[:min(len(sizes), teeth*len(sizes)/dofs+1)] {
		w.combs.Row(at % combs)[i] = sizes[i]
	}
	w.combs.Append(s.Centre)
	return w
}

// choose picks some of the entries that are not zero at p.
func (w *watch) choose(p []float64, rng *rand.Rand) error {
	const most = 4096
	products, err := w.products(p)
	share := max(most*w.combs.Cols/w.session.Fields.Dofs(), 1)
	for _, at := range rng.Perm(len(products)) {
		if products[at] != 0 && len(w.watched) < share {
			w.watched = append(w.watched, at)
		}
	}
	return err
}

func (w *watch) products(p []float64) ([]float64, error) {
	s, products := w.session, kernel.New[float64](w.combs.Rows, w.combs.Cols)
	r, err := s.Calls.Residual(s.Centre, p)
	if err != nil {
		return nil, err
	}
	j, err := s.Derivatives.Linearize(s.Centre, p, r, w.combs.Rows)
	if err == nil {
		err = j.Apply(products, w.combs)
	}
	floats.Sub(products.Row(products.Rows-1), r)
	return products.Data, err
}

// at returns the watched entries, of all ranks' rows.
func (w *watch) at(p []float64) (entries []float64, err error) {
	products, err := w.products(p)
	if err != nil {
		return nil, err
	}
	for _, at := range w.watched {
		entries = append(entries, products[at])
	}
	return slices.Concat(ranks.Gather(w.session.Problem.Owners(), entries)...), nil
}
