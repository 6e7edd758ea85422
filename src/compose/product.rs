//! The locations that have been met so far, and the limits on them.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::{FxHashMap, FxHashSet};

use super::algebraic::{self, ExplicitRates};
use super::pieces::{Group, Groups, Layout};
use super::steps::{self, Step};
use crate::diagnostic::Diagnostic;
use crate::ir::{AutomatonId, Effect, Location, LocationId, ModeId, Network, Settings, Transition};

/// A network's flat automaton, of which only the part that is asked for gets built.
pub struct Product<'n> {
    pub(super) network: &'n Network,
    sites: Vec<Site>,
    site_ids: FxHashMap<Arc<[ModeId]>, SiteId>,
    /// The locations that have been handed out, with the site of each.
    met: Vec<(Arc<Location>, SiteId)>,
    pub(super) outgoing: Vec<Option<Arc<[Transition]>>>,
    pub(super) effects: FxHashSet<Arc<Effect>>,
    /// The effects of each step in locations that define nothing.
    pub(super) plain_effects: FxHashMap<Step, Arc<[Arc<Effect>]>>,
    groups: Groups,
    rates: ExplicitRates,
    pub(super) has_urgency: bool,
    /// For a scout: the only automata, ascending, whose steps are followed.
    pub(super) focus: Option<Vec<AutomatonId>>,
    location_limit: usize,
    memory_limit: usize,
    memory: usize,
    deadline: Option<Instant>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SiteId(usize);

/// One choice of modes.
struct Site {
    modes: Arc<[ModeId]>,
    groups: Vec<Arc<Group>>,
    pieces: Pieces,
}

enum Pieces {
    /// There is no group, so there is at most one piece.
    Whole(Option<Piece>),
    /// What the modes ask, and the choices of cells that have been looked at.
    Split(Box<Layout>, FxHashMap<Vec<u32>, Option<Piece>>),
}

/// A location that has states. It gets its number when a start or a transition first leads to it.
#[derive(Clone)]
pub(super) struct Piece {
    pub location: Arc<Location>,
    site: SiteId,
    id: Option<LocationId>,
}

impl<'n> Product<'n> {
    /// With the limits of the network's own settings.
    pub fn new(network: &'n Network) -> Self {
        Self {
            network,
            sites: Vec::new(),
            site_ids: FxHashMap::default(),
            met: Vec::new(),
            outgoing: Vec::new(),
            effects: FxHashSet::default(),
            plain_effects: FxHashMap::default(),
            groups: Groups::default(),
            rates: ExplicitRates::default(),
            has_urgency: network.edges().any(|edge| edge.urgent),
            focus: None,
            location_limit: network.settings.location_limit(),
            memory_limit: network.settings.memory_limit(),
            memory: 0,
            deadline: None,
        }
    }

    /// With the limits of these settings, where they give any.
    pub fn limited(self, settings: &Settings) -> Self {
        let settings = settings.or(&self.network.settings);
        Self { location_limit: settings.location_limit(), memory_limit: settings.memory_limit(), ..self }
    }

    /// One that builds nothing after this instant.
    pub fn due(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// One with the same limits that has met nothing.
    pub(super) fn afresh(&self) -> Self {
        let &Self { location_limit, memory_limit, deadline, .. } = self;
        Self { location_limit, memory_limit, deadline, ..Self::new(self.network) }
    }

    /// The number of the location with these modes and cells, which another product has met.
    pub(super) fn enter(&mut self, modes: &[ModeId], cells: &[u32]) -> Result<Option<LocationId>, Diagnostic> {
        let (site, cells) = (self.site(modes)?, cells.iter().copied().map(Some).collect::<Vec<_>>());
        self.pieces(site, &cells)?.first().map(|piece| self.meet(piece)).transpose()
    }

    pub fn network(&self) -> &'n Network {
        self.network
    }

    /// How many locations have been handed out. Their numbers count up from 0.
    pub fn len(&self) -> usize {
        self.met.len()
    }

    /// About how many bytes it holds.
    pub fn memory(&self) -> usize {
        self.memory
    }

    pub fn location(&self, id: LocationId) -> &Arc<Location> {
        &self.met[id.index()].0
    }

    pub(super) fn site_of(&self, id: LocationId) -> SiteId {
        self.met[id.index()].1
    }

    pub(super) fn groups(&self, site: SiteId) -> &[Arc<Group>] {
        &self.sites[site.0].groups
    }

    pub(super) fn steps(&self, modes: &[ModeId]) -> Result<Vec<Step>, Diagnostic> {
        let mut steps = steps::steps(self.network, modes)?;
        if let Some(focus) = &self.focus {
            steps.retain(|step| step.moves.iter().all(|mover| focus.binary_search(&mover.0).is_ok()));
        }
        Ok(steps)
    }

    pub(super) fn site(&mut self, modes: &[ModeId]) -> Result<SiteId, Diagnostic> {
        if let Some(id) = self.site_ids.get(modes) {
            return Ok(*id);
        }
        let mut urgent = if self.has_urgency { steps::steps(self.network, modes)? } else { Vec::new() };
        urgent.retain(|step| step.is_urgent(self.network));
        let layout = Layout::new(self.network, modes, &urgent, &mut self.groups)?;
        let (id, modes, groups) = (SiteId(self.sites.len()), Arc::<[ModeId]>::from(modes), layout.groups.clone());
        self.charge(160 + 4 * modes.len())?;
        let pieces = if groups.is_empty() {
            Pieces::Whole(
                algebraic::location(self.network, &modes, &layout, &[], &mut self.rates)
                    .map(|location| Piece::new(location, id)),
            )
        } else {
            Pieces::Split(Box::new(layout), FxHashMap::default())
        };
        if let Pieces::Whole(Some(piece)) = &pieces {
            self.charge(piece.size())?;
        }
        self.site_ids.insert(modes.clone(), id);
        self.sites.push(Site { modes, groups, pieces });
        Ok(id)
    }

    /// The pieces of a site that have states, with the cell of each group either given or free.
    pub(super) fn pieces(&mut self, id: SiteId, cells: &[Option<u32>]) -> Result<Vec<Piece>, Diagnostic> {
        let mut found = Vec::new();
        let mut choice: Vec<u32> = cells.iter().map(|cell| cell.unwrap_or(0)).collect();
        let free = (0..cells.len()).filter(|at| cells[*at].is_none());
        let count: f64 = free.clone().map(|at| self.sites[id.0].groups[at].cells.len() as f64).product();
        if count > self.location_limit.max(1 << 16) as f64 {
            return Err(self.too_many_locations());
        }
        for _ in 0..count as usize {
            let site = &mut self.sites[id.0];
            let mut size = 0;
            found.extend(match &mut site.pieces {
                Pieces::Whole(piece) => piece.clone(),
                Pieces::Split(layout, pieces) => {
                    let build = || {
                        let piece = algebraic::location(self.network, &site.modes, layout, &choice, &mut self.rates)
                            .map(|location| Piece::new(location, id));
                        size = 64 + piece.as_ref().map_or(0, Piece::size);
                        piece
                    };
                    pieces.entry(choice.clone()).or_insert_with(build).clone()
                }
            });
            for at in free.clone().rev() {
                choice[at] = (choice[at] + 1) % site.groups[at].cells.len() as u32;
                if choice[at] > 0 {
                    break;
                }
            }
            self.charge(size)?;
        }
        Ok(found)
    }

    /// The number of a piece, which now counts as met.
    pub(super) fn meet(&mut self, piece: &Piece) -> Result<LocationId, Diagnostic> {
        if let Some(id) = piece.id {
            return Ok(id);
        }
        let fresh = LocationId::new(self.met.len());
        let stored = match &mut self.sites[piece.site.0].pieces {
            Pieces::Whole(stored) => stored.as_mut(),
            Pieces::Split(_, pieces) => pieces.get_mut(&piece.location.piece).and_then(Option::as_mut),
        };
        let stored = stored.expect("a piece comes from its site");
        if let Some(id) = stored.id {
            return Ok(id);
        }
        super::defects::missing_flow(self.network, &piece.location)?;
        super::defects::higher_index(self.network, &piece.location)?;
        if self.met.len() >= self.location_limit {
            return Err(self.too_many_locations());
        }
        stored.id = Some(fresh);
        self.met.push((piece.location.clone(), piece.site));
        self.outgoing.push(None);
        Ok(fresh)
    }

    pub(super) fn too_many_locations(&self) -> Diagnostic {
        let message = format!("the flat automaton has more than {} locations", self.location_limit);
        Diagnostic::new("E0702", self.network.span, message).help("raise the limit with `--max-locations`")
    }

    pub(super) fn location_limit(&self) -> usize {
        self.location_limit
    }

    /// Counts bytes against the limit on memory, and looks at the time.
    pub(super) fn charge(&mut self, bytes: usize) -> Result<(), Diagnostic> {
        self.memory += bytes;
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Diagnostic::new("E0702", self.network.span, "the flat automaton needs more time"));
        }
        if self.memory <= self.memory_limit {
            return Ok(());
        }
        let message = format!("the flat automaton needs more than {} MB", self.memory_limit >> 20);
        Err(Diagnostic::new("E0702", self.network.span, message).help("raise the limit with `--max-memory`"))
    }
}

impl Piece {
    fn new(location: Location, site: SiteId) -> Self {
        Self { location: Arc::new(location), site, id: None }
    }

    /// Terms are shared with the network, unless something was substituted into them.
    fn size(&self) -> usize {
        let location = &self.location;
        let terms = location
            .invariant
            .iter()
            .map(|atom| &atom.term)
            .chain(location.rates.iter().chain(&location.definitions).map(|entry| &entry.1));
        let own =
            |term: &crate::ir::Term| if location.definitions.is_empty() { 0 } else { 80 + 24 * term.size() as usize };
        240 + terms.map(|term| 24 + own(term)).sum::<usize>()
    }
}
