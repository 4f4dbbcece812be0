package fit

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/parallel"
)

// pursuit chooses the terms of some equations one at a time, each as the product of factors that most lowers what
// least squares leaves of some targets (orthogonal least squares). A chosen term's products with further factors
// become candidates in their turn.
//
// Its vectors have a value for each draw. Only the first draws are fitted, and the rest tell when to stop.
type pursuit struct {
	factors model.Batch // a row for each: first those of one input, and then the exponentials
	singles int
	// roots has a row for each factor of one input. Its nth repeat in a product has the nth root taken off, as in
	// Newton's form of a polynomial, since plain powers soon look alike.
	roots   model.Batch
	weights []float64 // of the draws
	fitted  int       // draws
	// degree, unless it is 0, says that the targets are polynomials of it in the factors.
	degree int

	left    model.Batch // of each target
	axes    model.Batch // the chosen terms, made orthonormal
	recipes model.Batch // how each axis is made of the terms
	chosen  [][]int
	growing []int // the factors by which a chosen term is multiplied

	candidates []candidate
	columns    model.Batch // each candidate's values, of length 1
	moments    model.Batch // and their products with left
	offered    map[string]bool
}

type candidate struct {
	product []int
	novelty float64 // the squared length of its column outside the axes
	gain    float64
}

const (
	mostTerms      = 640
	mostCandidates = 4096
	// exactShare of the targets is what rounding leaves of them.
	exactShare = 1e-24
)

// run returns the products that serve the held-out draws best, and the share of the targets that they leave there.
func (p *pursuit) run(targets model.Batch) (products [][]int, share float64) {
	const leastPatience, realGain, mostRefusals = 24, 0.99, 256
	p.left, p.axes = kernel.Convert[float64](targets), kernel.New[float64](0, targets.Cols)
	p.columns, p.moments = kernel.New[float64](0, targets.Cols), kernel.New[float64](0, targets.Rows)
	p.recipes = kernel.New[float64](0, mostTerms)
	p.offered = map[string]bool{}
	_, whole := p.squaresLeft()
	p.offer([][]int{{}})
	p.choose(0)
	p.offer(p.seeds())
	exact, share := p.squaresLeft()
	best := len(p.chosen)
	for refusals := 0; len(p.chosen) < min(mostTerms, p.fitted-1) && refusals < mostRefusals; {
		next := p.best()
		if next < 0 || share <= exactShare*whole || (p.degree == 0 && len(p.chosen) > best+max(leastPatience, best/4)) {
			break
		}
		if !p.choose(next) {
			refusals++
			continue
		}
		fitted, held := p.squaresLeft()
		if held < math.Pow(realGain, float64(min(len(p.chosen)-best, leastPatience))/leastPatience)*share {
			best, share = len(p.chosen), held
		}
		if fitted < 1e-6*exact { // the updates of the moments have lost that many digits
			kernel.Dots(p.moments, p.inFit(p.columns), p.inFit(p.left))
			exact = fitted
		}
	}
	return p.chosen[:best], share / whole
}

func (p *pursuit) inFit(m model.Batch) model.Batch { return m.Columns(0, p.fitted) }

func (p *pursuit) squaresLeft() (fitted, held float64) {
	for i := range p.left.Rows {
		row := p.left.Row(i)
		fitted += floats.Dot(row[:p.fitted], row[:p.fitted])
		held += floats.Dot(row[p.fitted:], row[p.fitted:])
	}
	return fitted, held
}

// seeds returns every factor, and the first products of those of one input. Without them, a product of parameters
// that each have no effect by themselves would never be met.
func (p *pursuit) seeds() (seeds [][]int) {
	const mostProducts, highest, fewFactors = 512, 4, 48
	for factor := range p.factors.Rows {
		seeds = append(seeds, []int{factor})
	}
	if p.singles <= fewFactors {
		for factor := range p.singles {
			p.growing = append(p.growing, factor)
		}
	}
	products := slices.Clone(seeds[:p.singles])
	for at := 0; at < len(products) && len(products) < p.singles+mostProducts; at++ {
		product := products[at]
		for factor := product[len(product)-1]; factor < p.singles && len(product) < highest; factor++ {
			products = append(products, append(slices.Clone(product), factor))
		}
	}
	return append(seeds, products...)
}

// offer adds the products that have not been candidates before.
func (p *pursuit) offer(products [][]int) {
	first := p.columns.Rows
	for _, product := range products {
		slices.Sort(product)
		key := fmt.Sprint(product)
		if p.offered[key] || len(product) > cmp.Or(p.degree, p.roots.Cols) {
			continue
		}
		p.offered[key] = true
		column := slices.Clone(p.weights)
		for place, factor := range product {
			root := p.root(product, place)
			for i, value := range p.factors.Row(factor) {
				column[i] *= value - root
			}
		}
		if floats.Scale(1/kernel.Norm(column[:p.fitted]), column); kernel.Finite(column) {
			p.columns.Append(column)
			p.candidates = append(p.candidates, candidate{product: product, novelty: 1})
		}
	}
	added := p.inFit(p.columns.Slice(first, p.columns.Rows))
	moments, known := kernel.ProductT(added, p.inFit(p.left)), kernel.ProductT(added, p.inFit(p.axes))
	for i := range added.Rows {
		p.moments.Append(moments.Row(i))
		p.candidates[first+i].novelty -= floats.Dot(known.Row(i), known.Row(i))
	}
}

// root returns what is taken off the factor at one place of a sorted product.
func (p *pursuit) root(product []int, place int) float64 {
	if factor := product[place]; factor < p.singles {
		return p.roots.Row(factor)[place-slices.Index(product, factor)]
	}
	return 0
}

// best returns the candidate that gains most, or -1 if none is new. Of two that gain alike it takes the simpler.
func (p *pursuit) best() (best int) {
	const leastNovelty = 1e-11 // that rounding cannot feign
	simplicity := 0.8          // what each factor more leaves of a gain
	if p.degree > 0 {
		simplicity = 1e-3 // so that a polynomial's terms come about in the order of their degrees
	}
	if len(p.candidates) > mostCandidates {
		p.weed()
	}
	best = -1
	for i := range p.candidates {
		c, moments := &p.candidates[i], p.moments.Row(i)
		if c.gain = 0; c.novelty < leastNovelty {
			continue
		}
		c.gain = floats.Dot(moments, moments) / c.novelty
		for range c.product {
			c.gain *= simplicity
		}
		if best < 0 || c.gain > p.candidates[best].gain {
			best = i
		}
	}
	return best
}

// weed drops the products that last promised least. They may be offered again.
func (p *pursuit) weed() {
	var gains []float64
	for _, c := range p.candidates {
		if len(c.product) > 1 && c.gain > 0 {
			gains = append(gains, c.gain)
		}
	}
	if len(gains) == 0 {
		return
	}
	slices.SortFunc(gains, cmp.Compare)
	for i := len(p.candidates) - 1; i >= 0; i-- {
		if c := p.candidates[i]; len(c.product) > 1 && c.gain > 0 && c.gain < gains[len(gains)/2] {
			delete(p.offered, fmt.Sprint(c.product))
			p.remove(i)
		}
	}
}

func (p *pursuit) remove(i int) {
	last := len(p.candidates) - 1
	p.candidates[i] = p.candidates[last]
	copy(p.columns.Row(i), p.columns.Row(last))
	copy(p.moments.Row(i), p.moments.Row(last))
	p.candidates = p.candidates[:last]
	p.columns = kernel.View(p.columns.Data, last, p.columns.Cols)
	p.moments = kernel.View(p.moments.Data, last, p.moments.Cols)
}

// choose makes a candidate the next term, unless it is so near the others that a query would lose its digits in
// their differences.
func (p *pursuit) choose(i int) bool {
	const (
		piece         = 256 // candidates
		largestRecipe = 3e7
	)
	product, axis := p.candidates[i].product, kernel.Vector(slices.Clone(p.columns.Row(i)))
	p.remove(i)
	recipe := make([]float64, mostTerms)
	recipe[len(p.chosen)] = 1
	for pass := 0; pass < 2 && p.axes.Rows > 0; pass++ {
		parts := kernel.ProductT(p.inFit(axis), p.inFit(p.axes))
		floats.Sub(axis.Data, kernel.Product(parts, p.axes).Data)
		floats.Sub(recipe, kernel.Product(parts, p.recipes).Data)
	}
	length := kernel.Norm(axis.Data[:p.fitted])
	if !(kernel.Norm(recipe) < largestRecipe*length) {
		return false
	}
	p.axes.Append(floats.ScaleTo(axis.Data, 1/length, axis.Data))
	p.recipes.Append(floats.ScaleTo(recipe, 1/length, recipe))
	p.chosen = append(p.chosen, product)

	explained := kernel.ProductT(p.inFit(axis), p.inFit(p.left)).Data
	for target, part := range explained {
		floats.AddScaled(p.left.Row(target), -part, axis.Data)
	}
	parallel.For(len(p.candidates), piece, func(from, to int) {
		for at, part := range kernel.ProductT(p.inFit(axis), p.inFit(p.columns.Slice(from, to))).Data {
			p.candidates[from+at].novelty -= part * part
			floats.AddScaled(p.moments.Row(from+at), -part, explained)
		}
	})
	p.offer(p.children(product))
	return true
}

// children returns a term's products with the factors that are likely to matter. Among very many, those are the
// ones that have been chosen by themselves.
func (p *pursuit) children(product []int) (children [][]int) {
	const mostGrowing = 48
	if len(product) == 1 && product[0] < p.singles && !slices.Contains(p.growing, product[0]) {
		if len(p.growing) < mostGrowing || p.degree > 0 {
			p.growing = append(p.growing, product[0])
			for _, earlier := range p.chosen {
				children = append(children, append(slices.Clone(earlier), product[0]))
			}
		}
	}
	for _, factor := range p.growing {
		children = append(children, append(slices.Clone(product), factor))
	}
	return children
}
