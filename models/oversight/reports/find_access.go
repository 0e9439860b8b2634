package reports

import (
	"errors"
	"slices"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

// approvedVersions counts the versions of dossiers, and those of them that a second person approved.
const approvedVersions = `select count(*) filter (where c.status = 'approved' and c.decided_by <> c.proposed_by) as count, count(*) as of
	from dossiers d join changes c on c.id = d.change_id`

func applications(s *survey) models.Finding {
	return ifAll(
		models.Enforced,
		s.measure("figure.applications", approvedVersions+" where d.version = 1"),
	)
}

func amendments(s *survey) models.Finding {
	return ifAll(
		models.Enforced,
		s.measure("figure.amendments", approvedVersions+" where d.version > 1"),
	)
}

func peopleInCharge(s *survey) models.Finding {
	all, err := grants(s.tx)
	s.err = errors.Join(s.err, err)
	holders := map[int64][]models.PICRole{}
	for _, grant := range all {
		holders[grant.PartnerID] = append(holders[grant.PartnerID], grant.PICRoles...)
	}
	return s.ifEveryPartner(models.Enforced, "figure.pics", func(r models.Register) bool {
		seats := map[models.PICRole]int{}
		for _, role := range holders[r.Owner.ID] {
			seats[role]++
		}
		return !slices.ContainsFunc(
			models.PICRoles,
			func(role models.PICRole) bool { return seats[role] < 1 || seats[role] > 2 },
		)
	})
}

func technicalData(s *survey) models.Finding {
	return s.ifEveryPartner(models.Enforced, "figure.technical_data", func(r models.Register) bool {
		d := r.Owner.Dossier
		return len(d.Connection.Services) > 0 && len(d.Connection.Whitelist) > 0 &&
			d.PublicKey.Fingerprint != "" &&
			d.Terms.MaxAmount > 0
	})
}

func keyDelivery(s *survey) models.Finding {
	return ifAll(
		models.Enforced,
		s.measure(
			"figure.packages",
			`select count(*) filter (where delivery in ?) as count, count(*) as of from key_packages`,
			models.Deliveries,
		),
		s.measure(
			"figure.packages_collected",
			`select count(coalesce(downloaded_at, acknowledged_at)) as count from key_packages`,
		),
	)
}

func keyStorage(s *survey) models.Finding {
	return ifAll(models.Enforced, s.measure(
		"figure.vault",
		`select count(secrets.name) as count, count(*) as of from (?) c left join secrets on secrets.name = format('client/%s/secret/%s', c.client_id, c.id)`,
		working(
			s.tx.DB,
			s.tx.Now,
		).Select("c.id, c.client_id").
			Where("c.kind = ?", models.SecretCredential),
	))
}

func keyAlgorithms(s *survey) models.Finding {
	const leastBits = 2048
	var texts []string
	s.err = errors.Join(
		s.err,
		working(
			s.tx.DB,
			s.tx.Now,
		).Where("c.kind = ?", models.KeyCredential).
			Pluck("c.pem", &texts).
			Error,
	)
	figure := models.Figure{Key: "figure.key_sizes", Of: int64(len(texts))}
	for _, text := range texts {
		if key, err := keys.ParsePublicKey([]byte(text)); err == nil && key.Bits() >= leastBits {
			figure.Count++
		}
	}
	return ifAll(models.Enforced, figure)
}

func masterKey(s *survey) models.Finding {
	return found(
		models.Enforced,
		s.measure("figure.master_key", `select version::text as text, activated_at as day,
		(select count(*) from secrets where version = m.version) as count, (select count(*) from secrets) as of
		from master_keys m where activated_at is not null order by version desc limit 1`),
	)
}

func keyMonitoring(s *survey) models.Finding {
	return found(models.Enforced, s.measure(
		"figure.key_use",
		`select coalesce(sum(requests), 0)::bigint as count, count(distinct credential_id) as of from credential_days where day > ?`,
		models.Day(s.tx.Now.AddDate(0, 0, -30)),
	))
}
