package requestlog

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
)

var unixTime = regexp.MustCompile(`^\s*\d{10}(\d{3})?\s*$`)

// explain is Explain within the log's rations. examined counts, by client, the requests
// of this batch that needed examining.
func (l *Log) explain(ctx context.Context, e Exchange, examined map[string]int) models.Explanation {
	return Explain(e, func(refusal *models.Error) models.Explanation {
		return l.examine(ctx, e, refusal, examined)
	})
}

// Explain says why a request was refused. It leaves a signature or an address to examine.
func Explain(e Exchange, examine func(*models.Error) models.Explanation) models.Explanation {
	if e.Refusal == nil {
		return models.Explanation{}
	}
	refusal, known := errors.AsType[*models.Error](e.Refusal)
	if !known {
		return models.Explanation{Cause: "refusal.internal"}
	}
	var why models.Explanation
	switch {
	case errors.Is(refusal, models.ErrSignature):
		why = examine(refusal)
		// Hashing a long body is rationed with the rest.
		if !e.bodyClipped && (!why.NotExamined || len(e.Request.Body) <= maxTextBytes) {
			why.SignedText = signedTextOf(e)
		}
	case errors.Is(refusal, models.ErrAddress):
		why = examine(refusal)
	case errors.Is(refusal, models.ErrTimestamp):
		why = explainSkew(e.Request.SentAt, e.At)
	case refusal.Field == "X-TIMESTAMP" && unixTime.MatchString(e.Header("X-TIMESTAMP")):
		why.Mistake = "unix_time"
	}
	why.Cause = refusal.Key
	why.Trouble = refusal.Args["Trouble"]
	why.Mistake = cmp.Or(why.Mistake, refusal.Args["Mistake"])
	return why
}

// examine looks for a mistake in the signing. That is costly, so it is rationed.
func (l *Log) examine(
	ctx context.Context,
	e Exchange,
	refusal *models.Error,
	examined map[string]int,
) models.Explanation {
	examined[e.Request.ClientID]++
	if e.bodyClipped || examined[e.Request.ClientID] > examinedPerClient || !l.examinations.Allow() {
		return models.Explanation{NotExamined: true}
	}
	why, err := l.access.Diagnose(ctx, e.Request, refusal, e.At, e.Origins...)
	if err == nil && why.WellSigned {
		err = l.access.NoteWellSigned(ctx, e.Request.ClientID, e.Origin, e.At)
	}
	why.NotExamined = err != nil
	return why
}

// explainSkew says how far off a timestamp was, and whether its zone accounts for that.
func explainSkew(sentAt, receivedAt time.Time) models.Explanation {
	why := models.Explanation{Skew: sentAt.Sub(receivedAt).Round(time.Second)}
	_, seconds := sentAt.Zone()
	offset := time.Duration(seconds) * time.Second
	switch {
	case offset != 0 && (why.Skew+offset).Abs() <= access.ClockSkew:
		why.Mistake = "utc_as_local"
	case offset == 0 && (why.Skew-7*time.Hour).Abs() <= access.ClockSkew:
		why.Mistake = "local_as_utc"
	}
	return why
}
