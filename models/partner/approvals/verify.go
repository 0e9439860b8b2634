package approvals

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
)

// SelectUnapproved returns a query for store.Tx.FindFault, on a table whose rows have a code
// and settings. It finds a row whose settings are not those of the last change of that kind
// that was approved for its code. Such a change has them under payloadKey.
func SelectUnapproved(table string, kind models.ChangeKind, payloadKey string) string {
	return fmt.Sprintf(unapprovedFormat, table, kind, payloadKey)
}

const unapprovedFormat = `
	select $1::text, '%[1]s/' || t.id, (
		select string_agg(key, ', ') from jsonb_object_keys(settings || coalesce(agreed, '{}')) key
		where settings->key is distinct from agreed->key
	)
	from %[1]s t left join lateral (
		select payload->'%[3]s' as agreed from changes
		where kind = '%[2]s' and subject_id = code
			and status = 'approved' and decided_by <> proposed_by
		order by id desc limit 1
	) approved on true
	where settings is distinct from agreed`
