// Breadth-first search written straight in the dialect. It returns what bfs.edge returns.

!graph = !edge.tensor<?x?xi1, empty = false>
!set = !edge.tensor<?xi1, empty = false>
!depths = !edge.tensor<?xi64, empty = inf>
!pairs = !edge.tensor<?x?xi64, empty = inf>

func.func @main(%G: !graph {edge.name = "G", edge.shape = ["V", "V"]},
                %id: !set {edge.name = "id", edge.set, edge.shape = ["V"]},
                %V: i64 {edge.name = "V", edge.size})
    -> (!depths {edge.name = "Depth", edge.shape = ["V"]}) {
  %zero = edge.constant 0 : i64
  %one = edge.constant 1 : i64
  %F0 = edge.map "F" pass_through (s < %V) ins() : () -> !depths
  where {
  ^bb0(%s: i64):
    %member = edge.read %id[%s] : !set
    edge.yield %member : i1
  } compute {
  ^bb0(%s: i64):
    edge.yield %zero : i64
  }
  %none = edge.empty [%zero, %V] : !pairs
  %H0 = edge.append %F0 to %none[%zero] : !depths to !pairs
  %count, %last:3 = edge.cascade "i" from %zero step %one carry(%F0, %id, %H0 : !depths, !set, !pairs) {
  ^bb0(%i: i64, %F: !depths, %P: !set, %H: !pairs):
    %sums = edge.map "T" intersect (s < %V, d < %V) ins(%G[s, d], %F[s]) : (!graph, !depths) -> !pairs
    compute {
    ^bb0(%s: i64, %d: i64, %edge: i1, %depth: i64):
      %length = edge.cast %edge : i1 to i64
      %sum = edge.add %length, %depth : i64
      edge.yield %sum : i64
    }
    %T = edge.reduce "T" union %sums[s, d] into [%V] keep [d] : !pairs -> !depths
    %F1 = edge.map "F" take_left_only (d < %V) ins(%T[d], %P[d]) : (!depths, !set) -> !depths
    compute {
    ^bb0(%d: i64, %depth: i64, %seen: i1):
      edge.yield %depth : i64
    }
    %P1 = edge.map "P" union (d < %V) ins(%P[d], %F1[d]) : (!set, !depths) -> !set
    compute {
    ^bb0(%d: i64, %seen: i1, %depth: i64):
      %found = edge.present %depth, inf : i64
      %either = edge.or %seen, %found : i1
      edge.yield %either : i1
    }
    %next = edge.add %i, %one : i64
    %H1 = edge.append %F1 to %H[%next] : !depths to !pairs
    %size = edge.occupancy %F1 : !depths
    %done = edge.cmp eq %size, %zero : i64
    edge.next %F1, %P1, %H1 : !depths, !set, !pairs until %done
  }
  %Depth = edge.reduce "Depth" union %last#2[i, d] into [%V] keep [d] : !pairs -> !depths
  combine {
  ^bb0(%i: i64, %d: i64, %state: i64, %value: i64):
    %least = edge.min %state, %value : i64
    edge.yield %least : i64
  }
  return %Depth : !depths
}
