from .voices import Voices, VoicesSettings, find_voices

__all__ = ["Voices", "VoicesSettings", "find_voices"]
