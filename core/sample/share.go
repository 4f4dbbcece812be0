package sample

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/clock"
	"github.com/pddlvm/pddlvm/internal/fault"
	"github.com/pddlvm/pddlvm/internal/ranks"
)

// Queue is a sequence of numbered draws, whose results are accepted in order.
type Queue interface {
	next() int
	// lacking returns how many more draws are worth making, to reach a count.
	lacking(count int) int
	// produce changes nothing, so any peer may do it for any draw.
	produce(guide *model.Model, index int) (result, error)
	accept(result) error
	pacesOf(peers *ranks.Group, fresh bool) []float64
}

// paced remembers, for each peer, how many draws of a queue fill its round.
type paced struct{ paces []float64 }

func (p *paced) pacesOf(peers *ranks.Group, fresh bool) []float64 {
	if p.paces == nil || fresh {
		p.paces = slices.Repeat([]float64{1}, peers.Size())
	}
	return p.paces
}

// Order is the host's work in a round.
type Order struct {
	Queue Queue
	Count int          // that the queue is to reach
	Guide *model.Model // the best so far, from whose answers the host starts
	// Seconds is how long a peer's share should take, in a run that goes by the clock.
	Seconds float64
}

// Due reports whether there is any work in the order.
func (o Order) Due() bool { return o.Queue.lacking(o.Count) > 0 }

// Share is what one peer made of an order. The zero Share has nothing to collect.
type Share struct {
	queue Queue
	peers *ranks.Group
	own   peerResults
}

type peerResults struct {
	Results []result
	Pace    float64
}

// Work does as much of an order as fits before the deadline. Peers only make their own shares, and
// must then all call Collect. A panic becomes an error, since learners may be running beside it.
func (h Host) Work(o Order, deadline clock.Deadline) (_ Share, err error) {
	defer fault.Recover(&err)
	if h.peers() != nil && o.Due() {
		return h.makeShare(o, deadline.Set())
	}
	for o.Due() {
		r, err := o.Queue.produce(o.Guide, o.Queue.next())
		if err == nil {
			err = o.Queue.accept(r)
		}
		if err != nil || deadline.Passed() {
			return Share{}, err
		}
	}
	return Share{}, nil
}

// makeShare takes a run of the next draws, since every nth point of a Halton sequence would not be
// even. A timed run sizes the runs to the peers' paces.
func (h Host) makeShare(o Order, timed bool) (Share, error) {
	const fastestGrowth = 4 // of a pace, from one round to the next
	peers, wanted := h.peers(), o.Queue.lacking(o.Count)
	paces := o.Queue.pacesOf(peers, !timed)
	if timed {
		wanted = min(wanted, int(floats.Sum(paces)))
	}
	before := func(rank int) int { return wanted * int(floats.Sum(paces[:rank])) / int(floats.Sum(paces)) }

	s := Share{o.Queue, peers, peerResults{Pace: paces[peers.Rank()]}}
	clock := h.Clock.Own()
	began := clock.Seconds()
	for i := before(peers.Rank()); i < before(peers.Rank()+1); i++ {
		r, err := o.Queue.produce(o.Guide, o.Queue.next()+i)
		s.own.Results = append(s.own.Results, r)
		if err != nil || r.Refutes {
			return s, err
		}
	}
	if count := float64(len(s.own.Results)); count > 0 && timed {
		s.own.Pace = math.Ceil(count * min(o.Seconds/(clock.Seconds()-began), fastestGrowth))
	}
	return s, nil
}

// Collect gives every peer the results of all, in the order of their draws.
func (s Share) Collect() error {
	if s.queue == nil {
		return nil
	}
	var results []result
	for rank, each := range ranks.Gather(s.peers, s.own) {
		results = append(results, each.Results...)
		s.queue.pacesOf(s.peers, false)[rank] = each.Pace
	}
	if at := slices.IndexFunc(results, func(r result) bool { return r.Refutes }); at >= 0 {
		results = results[:at+1] // the rest were emulated, at a pace that the host cannot keep
		s.queue.pacesOf(s.peers, true)
	}
	return acceptAll(s.queue, results)
}

func acceptAll(q Queue, results []result) error {
	for _, r := range results {
		if err := q.accept(r); err != nil {
			return err
		}
	}
	return nil
}
