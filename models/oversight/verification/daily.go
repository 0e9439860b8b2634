package verification

import (
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

const (
	// roundLength leaves a day for a round to begin, a day for it to end, and one to spare.
	roundLength = models.RereadWithin - 3*models.VerifyEvery

	// lateCommits is far more than a commit can lag behind the time that its rows carry.
	lateCommits = time.Hour

	// dailyWorkers leaves most of a node's connections and cores to its traffic.
	dailyWorkers = 2
)

// verifySince checks what is in force, what is new since a mark, and the share of the past
// that is due. It returns the mark for the next time. With the zero mark, it checks everything.
func (v Verifier) verifySince(
	tx *store.Tx,
	last models.VerifiedMark,
	checkpoints []string,
) (Report, models.VerifiedMark, error) {
	history, err := audit.DigestHistory(tx, last.New.Position)
	if err != nil {
		return Report{}, models.VerifiedMark{}, err
	}
	s := scope{
		spans:       everything,
		checkpoints: checkpoints,
		workers:     dailyWorkers,
		progress:    func(_, _ int64) {},
	}
	next := models.VerifiedMark{RoundBegan: tx.Now, AllReadSince: tx.Now}
	// If the history has changed, only reading everything can name the fault.
	if history.Then == last.History {
		s.spans, next, err = plan(tx, last)
		if err != nil {
			return Report{}, models.VerifiedMark{}, err
		}
	}
	s.endsRound = next.RoundBegan.Equal(tx.Now)
	report, err := v.verify(tx, s)
	if err != nil {
		return Report{}, models.VerifiedMark{}, err
	}
	next.New.Day = models.StartOfDay(tx.Now.Add(-lateCommits))
	next.New.Position = report.Head.Size
	next.History = history.Now
	return report, next, nil
}

// plan returns the spans that are due, and the mark with its round moved on. The round keeps
// pace with the clock, so it catches up after days on which no node ran.
func plan(tx *store.Tx, last models.VerifiedMark) ([]span, models.VerifiedMark, error) {
	fresh := span{from: last.New}
	share := min(float64(tx.Now.Sub(last.RoundBegan))/float64(roundLength), 1)
	due := int64(share * float64(last.New.Position))
	if due < last.Reread.Position {
		return []span{fresh}, last, nil
	}
	until, err := audit.EndOfDayAt(tx, due)
	if err != nil {
		return nil, models.VerifiedMark{}, err
	}
	// The batches that gave until have not been verified, so anything odd finishes the round.
	movesOn := until.Position > due && until.Day.After(last.Reread.Day)
	stopsShort := until.Position <= last.New.Position && until.Day.Before(last.New.Day)
	if !movesOn || !stopsShort {
		next := models.VerifiedMark{RoundBegan: tx.Now, AllReadSince: last.RoundBegan}
		return []span{{from: last.Reread}}, next, nil
	}
	next := last
	next.Reread = until
	return []span{{from: last.Reread, until: &until}, fresh}, next, nil
}
