package infer

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/kernel"
)

// No covariance of the model's error is right at every p. So the inference is rehearsed on the model's misses: each
// is taken for the error of a new case, left out of the covariance, and followed through the linearised posterior.

// findMargin returns the factor of the model's error at which the rehearsal covers rightly.
func (g *gauges) findMargin(unknown prior) float64 {
	const step, least, most = math.Sqrt2, 0.25, 32
	misses := g.view.ErrorModel.Misses()
	if misses.Len() < 2 || len(unknown) == 0 || len(g.present) == 0 {
		return 1
	}
	r := rehearsal{gauges: *g, prior: unknown, sizes: g.view.ErrorSizes(misses.X, 0)}
	if g.scatter(r.sizes).isNoise() {
		return 1
	}
	r.linearize(misses.X)
	// The fewer the misses, the more of them must be held.
	const slack = 0.005
	enough := min(0.95+0.4/float64(misses.Len()), 0.97)
	margin, coverage := 1.0, r.coverage(1, enough)
	for coverage > enough+slack && margin > least {
		narrower := r.coverage(margin/step, enough)
		if narrower < enough {
			return margin / math.Pow(step, (coverage-enough)/(coverage-narrower))
		}
		margin, coverage = margin/step, narrower
	}
	for coverage < enough && margin < most {
		wider := r.coverage(margin*step, enough)
		if wider >= enough {
			return margin * math.Pow(step, (enough-coverage)/(wider-coverage))
		}
		margin, coverage = margin*step, wider
	}
	return margin
}

type rehearsal struct {
	gauges
	prior  prior
	sizes  []float64     // of a typical error
	slopes []model.Batch // of the coefficients at each miss that is rehearsed, in a row for each unknown input
}

func (r *rehearsal) linearize(x model.Floats) {
	const enoughValues, fewestCases = 1024, 8
	for i := range min(x.Rows, max(enoughValues/len(r.prior), fewestCases)) {
		_, all := r.view.ForwardMap.Linearize(x.Row(i))
		slopes := kernel.New[float64](len(r.prior), all.Cols)
		for j, m := range r.prior {
			kernel.Copy(slopes.Row(j), all.Row(m.input))
		}
		r.slopes = append(r.slopes, slopes)
	}
}

// coverage returns the chance that two standard deviations hold a parameter. A parameter that noise and the prior
// alone decide counts as having the coverage neutral.
func (r *rehearsal) coverage(margin, neutral float64) float64 {
	r.margin = margin
	s, cases := r.scatter(r.sizes), r.view.ErrorModel.Misses().Len()
	response := kernel.Convert[float64](r.response)
	s.whitenIndependent(response)

	// By Woodbury's formula, with G = I + modes modes', the inverse of the scatter is I - modes' G^-1 modes.
	lower, weighed := s.gramFactor(), kernel.Convert[float64](s.modes)
	blas64.Trsm(blas.Left, blas.NoTrans, 1, lower, general(weighed))
	blas64.Trsm(blas.Left, blas.Trans, 1, lower, general(weighed))
	weights := kernel.Convert[float64](response)
	floats.Sub(weights.Data, kernel.Product(kernel.ProductT(response, s.modes), weighed).Data)

	var sum float64
	for i, slopes := range r.slopes {
		jacobian, weighing := kernel.Product(slopes, response), kernel.Product(slopes, weights)
		unseen := 1 - floats.Dot(weighed.Row(i), s.modes.Row(i))
		for j := range jacobian.Rows { // takes this miss out again
			floats.AddScaled(weighing.Row(j), floats.Dot(jacobian.Row(j), weighed.Row(i))/unseen, weighed.Row(i))
		}
		miss := make([]float64, s.modes.Cols)
		floats.ScaleTo(miss, math.Sqrt(float64(cases)/(1-independentShare))/margin, s.modes.Row(i))
		sum += r.coverageOf(jacobian, weighing, miss, s.noiseShares, neutral)
	}
	return sum / float64(len(r.slopes))
}

// coverageOf is coverage for one miss. weighing is the Jacobian times the inverse of the scatter.
func (r *rehearsal) coverageOf(
	jacobian, weighing model.Batch, miss, noiseShares []float64, neutral float64,
) (mean float64) {
	const ofNoise = 0.9545
	d := len(r.prior)
	precision, covariance := kernel.ProductT(weighing, jacobian), kernel.New[float64](d, d)
	for j, m := range r.prior {
		precision.Row(j)[j] += m.precision() + 1e-12*precision.Row(j)[j]
		covariance.Row(j)[j] = 1
	}
	lower, definite := cholesky(precision)
	if !definite {
		return neutral
	}
	blas64.Trsm(blas.Left, blas.NoTrans, 1, lower, general(covariance))
	blas64.Trsm(blas.Left, blas.Trans, 1, lower, general(covariance))
	gain := kernel.Product(covariance, weighing)
	for j := range d {
		var others float64 // the variance that noise and the prior give the estimate's error
		for at, v := range gain.Row(j) {
			others += v * v * noiseShares[at]
		}
		for l, v := range covariance.Row(j) {
			others += v * v * r.prior[l].precision()
		}
		variance := covariance.Row(j)[j]
		estimate := distuv.Normal{Mu: floats.Dot(gain.Row(j), miss), Sigma: math.Sqrt(others)}
		held := estimate.CDF(2*math.Sqrt(variance)) - estimate.CDF(-2*math.Sqrt(variance))
		mean += (held + (neutral-ofNoise)*min(others/variance, 1)) / float64(d)
	}
	return mean
}
