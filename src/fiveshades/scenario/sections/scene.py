"""The sections that say where the channels come from: `scene`, `tracing`, `uma` and `channels`."""

from typing import Annotated, Literal, Self, cast

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from fiveshades.basics import Section
from fiveshades.storage.channel_files import parse_axes

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


class Dielectric(Section):
    """A material, given by its electrical properties at the carrier frequency."""

    permittivity: float = Field(ge=1, le=1e6)
    """The real part of the material's relative permittivity."""
    conductivity_s_per_m: float = Field(ge=0, le=1e9)
    """The material's conductivity, in S/m."""


Material = Annotated[
    Annotated[str, Tag("name")] | Annotated[Dielectric, Tag("values")],
    Discriminator(lambda value: "values" if isinstance(value, dict | Dielectric) else "name"),
]


class Scene(Section):
    """The geometry that rays are traced in, or the model or file that gives the channels."""

    source: str
    """The source of the channels: a Sionna RT scene's name, `tr38901-uma` for 3GPP's statistical
    model, or the path of a scene (.xml) or a channel file (.npz, .mat). A relative path starts from
    the scenario file's folder."""
    material: Material | None = None
    """The material of every surface: an ITU material such as `concrete`, or values such as
    `{permittivity: 5.2, conductivity_s_per_m: 0.04}`. By default each surface keeps its own."""
    materials: dict[str, Material] = Field(default_factory=dict)
    """Replacements for some of the scene's materials, by name, such as `{wet_ground: concrete}`."""
    credit: str = ""
    """The credit for the geometry and the sites. Reports show it, and it is stored with the traced
    paths."""
    origin_deg: tuple[Latitude, Longitude] | None = None
    """The latitude and longitude of the scene's point (0, 0), in degrees. A satellite's pass needs
    them, and so does GeoJSON outside Sionna's cities."""
    north_deg: float = Field(90, ge=-360, le=360)
    """The direction of true north, in degrees from the x axis toward the y axis. It orients a
    satellite's pass, and GeoJSON unless `crs` is set."""
    crs: str | None = Field(None, min_length=1)
    """The projected coordinate system whose grid the scene's axes follow, such as `EPSG:32632`. It
    needs `origin_deg`, and places GeoJSON. By default the scene's metres are true ones."""

    @model_validator(mode="after")
    def _has_an_origin_on_its_grid(self) -> Self:
        if self.crs and not self.origin_deg:
            raise ValueError("crs needs origin_deg: give [latitude, longitude], or leave crs out")
        return self


class Tracing(Section):
    """The settings of the ray tracer."""

    pool_points: int = Field(2000, ge=1, le=200_000)
    """The number of outdoor points that are traced once. Each drop draws its UEs from them."""
    rays: int = Field(100_000, ge=100, le=10_000_000)
    """The number of rays that are launched from each site."""
    shared_rays: bool = False
    """Whether one launch of rays serves all points, and edges get rays too. It finds far more
    paths."""
    max_depth: int = Field(3, ge=0, le=10)
    """The most interactions, such as reflections, on one path."""
    diffraction: bool = True
    """Whether paths bend around wedges."""
    edge_diffraction: bool = False
    """Whether paths also bend around free edges, and over eaves where separate meshes meet. It
    needs `diffraction`."""
    scattering: Annotated[float, Field(gt=0, le=1)] | Literal["scene"] | None = None
    """The scattering coefficient of all materials, or `scene` for each material's own. By default
    no diffuse paths are traced."""
    max_paths: int | None = Field(None, ge=3, le=100_000)
    """The most paths on one link. Weak paths are merged to fit. By default there is no limit, or 96
    with `scattering`."""
    refraction: bool = False
    """Whether paths pass through walls."""
    seed: int = Field(0, ge=0, lt=2**31)
    """The random seed of the traced points and of the rays."""

    @field_validator("scattering", mode="before")
    @classmethod
    def _is_coefficient(cls, value: object) -> object:
        # Pydantic would give one message for each type of the union, and take `true` for 1.
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if value in (None, "scene") or (is_number and 0 < cast(float, value) <= 1):
            return value
        raise ValueError("give a coefficient above 0 and up to 1, `scene`, or null for none")

    @model_validator(mode="after")
    def _can_be_traced(self) -> Self:
        if self.edge_diffraction and not self.diffraction:
            raise ValueError("edge_diffraction needs diffraction: turn both on, or both off")
        if self.shared_rays and self.refraction:
            raise ValueError("shared_rays do not pass through walls: turn it or refraction off")
        if self.scattering and not self.max_depth:
            raise ValueError("scattering is an interaction: raise max_depth, or leave it out")
        return self


class Uma(Section):
    """The settings of 3GPP's statistical model, if `scene.source` is `tr38901-uma`."""

    # The longest link is then 2.52 times this, and the model holds up to 5 km.
    wrap_around_isd_m: float | None = Field(None, ge=50, le=1950)
    """The inter-site distance of a hexagonal grid that wraps around, in metres. UEs then fill 19
    cells around (0, 0), and hear the nearest copy of each mast. By default nothing wraps around."""
    floors: bool = False
    """Whether indoor UEs are on the floors of buildings, with the model's outdoor-to-indoor links.
    Otherwise an indoor UE has an outdoor link and a wall's loss."""
    min_distance_m: float = Field(35, ge=10, le=1000)
    """The least distance along the ground from a mast to a UE, in metres."""


class ChannelFile(Section):
    """The settings that say how to read a channel file, if `scene.source` is one."""

    axes: str | None = None
    """The order of the file's axes, such as `bs,ue,antenna,prb`, or the layout `sionna` or
    `deepmimo`. By default it is inferred from the array's shape."""
    ue_antenna: int | None = Field(None, ge=0)
    """The UE antenna to take from a file that has several, counted from 0."""
    time_step: int | None = Field(None, ge=0)
    """The time step to take from a file that has several, counted from 0."""
    gain_db: float | None = Field(None, ge=-300, le=300)
    """A gain that is added to every link, in dB. It is for a file whose values lack the path loss,
    or are scaled."""

    @field_validator("axes", mode="before")
    @classmethod
    def _names_axes(cls, axes: object) -> object:
        if isinstance(axes, list | tuple):
            axes = ",".join(map(str, axes))
        if isinstance(axes, str):
            parse_axes(axes)
        return axes
